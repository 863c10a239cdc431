"""Nowcasts and forecasts from counts as they stood at the time."""
