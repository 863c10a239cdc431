"""Claims jobs, runs them and records them, under Celery or in a pool of local processes.

The gateway uses `dispatcher`. A worker process is a `process.Worker`, and only it loads the numerical core.
"""
