"""Monitors: from the files that an office sends each period to a history of reports, its runs and their record."""
