"""What the alerts and the list are worth, on whole countries."""
