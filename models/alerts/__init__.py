"""Outbreak thresholds, and how a series of counts stands against them."""
