"""The production way to run: Celery workers on any number of machines, woken through Redis."""
