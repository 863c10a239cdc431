"""Forecasts, scenarios, and how well past forecasts did."""
