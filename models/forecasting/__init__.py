"""Running a model forward, the statistical forecasts, their blend, and scores."""
