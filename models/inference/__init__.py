"""Explicit mode; and for automatic mode the likelihood, its mode, and weighted draws from the posterior."""
