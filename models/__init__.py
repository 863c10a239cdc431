"""The mathematics of epikal. It knows no HTTP, SQL or Celery.

The light part (`language`, `catalogue`, `schema`, `kinds`, `periods`, `timeline`, `errors`, `limits`) checks requests
and never loads Numba or SciPy, so the gateway can import it. The rest runs in workers, behind `runner.run`.
"""

VERSION = "0.2.0"
