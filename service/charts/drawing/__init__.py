"""Turns a chart into an image with matplotlib. The gateway's own process never imports this package."""
