"""Estimation with the textbook filters, and what every estimate shares."""
