"""Analyses of a model that need no data, and experiments on filters: one module for each kind of job."""
