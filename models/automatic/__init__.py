"""Automatic mode: a filter that learns its own noise, parameters and starting state from the counts."""
