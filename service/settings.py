"""Every setting of the gateway. Each is also a variable: `max_body_bytes` is `EPIKAL_MAX_BODY_BYTES`."""

from pydantic import Field

from service.tables.limits import FileLimits
from worker.settings import WorkerSettings


class Settings(FileLimits, WorkerSettings):
    max_body_bytes: int = Field(default=20_000_000, gt=0, description="Bytes of a JSON request.")
    max_body_values: int = Field(default=1_500_000, gt=0, description="Values in a JSON request.")
    max_body_fields: int = Field(default=150_000, gt=0, description="Fields, objects and lists in a JSON request.")
    max_body_depth: int = Field(default=32, gt=0, le=100, description="Nesting in a JSON request.")
    max_requests_per_minute: int = Field(
        default=30_000, gt=0, description="Requests of one organisation to one gateway, which may all come at once."
    )
    max_queued_jobs: int = Field(default=20_000, gt=0, description="Jobs that one organisation may have waiting.")
    max_batch_jobs: int = Field(default=10_000, gt=0, description="Jobs of one batch.")
    max_batch_bytes: int = Field(
        default=200_000_000, gt=0, description="Bytes of a batch's requests, with their datasets written in."
    )
    max_monitors: int = Field(default=200, gt=0, description="Monitors that one organisation may have.")
    max_monitor_uploads: int = Field(default=2_000, gt=0, description="Files that one monitor may hold.")
    max_monitor_cells: int = Field(
        default=300_000_000, gt=0, description="Places times periods, summed over the files of one monitor."
    )
    max_stored_models: int = Field(default=2_000, gt=0, description="Model versions that one organisation may store.")
    max_wait_seconds: int = Field(
        default=300, gt=0, description="Seconds that `Prefer: wait` holds a request; a longer wait is cut short."
    )
