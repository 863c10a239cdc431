"""Monitors: their settings, the files that they were sent, their runs, and the forecasts that those issued.

Whatever changes a monitor holds its row. That lock comes after those of jobs and batches, and before the totals'.
"""
