"""Accuracy and cost of automatic mode: `python -m benchmarks.forecast.{protocol,flusight,coverage,cost}`."""
