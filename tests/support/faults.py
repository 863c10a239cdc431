"""Jobs in flight on a scripted service, and the check that each got one outcome."""

from pathlib import Path

import psutil

from store import statistics
from tests.support.servers.processes import wait_for

SHORT_LEASE = 4
"""In seconds: short enough to sit out, and long enough for a heartbeat on a loaded machine."""


def request(name, do="finish", **fields):
    return {"kind": "stability", "model": "malaria_ross", "labels": {"name": name, "do": do}, **fields}


def runs(service, name):
    """The id of the process behind each run of the job."""
    path = Path(service.folder, "runs", name)
    return [int(line) for line in path.read_text().split()] if path.exists() else []


def running(service, name, run=1):
    """The process behind that run of the job, once it has begun."""
    return psutil.Process(wait_for(lambda: runs(service, name)[run - 1 :])[0])


def hold(service, name="held", **fields):
    """Start a job that runs until `let_go`. Gives its id and its process."""
    return service.submit(request(name, "hold", **fields)), running(service, name)


def let_go(service, name="held"):
    # No job may have run there yet.
    Path(service.folder, "runs").mkdir(exist_ok=True)
    Path(service.folder, "runs", f"{name}.go").touch()


def queue_up(service, count=3):
    return [service.submit(request(f"queued {number}")) for number in range(count)]


def endings(service):
    """How many outcomes have ever been recorded."""
    return sum(group.jobs for group in statistics.read(service.database).durations)


def assert_each_succeeds_once(service, job_ids):
    """They must be all of the service's jobs."""
    for job_id in job_ids:
        job = service.ended(job_id)
        assert job["status"] == "succeeded", job
        assert service.client.get(f"/v1/jobs/{job_id}/result").json()["name"] == job["labels"]["name"]
    assert endings(service) == len(job_ids)


def missing_parts(service):
    """What /readyz says is not there."""
    answer = service.client.get("/readyz")
    return {problem["field"] for problem in answer.json()["errors"]} if answer.status_code == 503 else set()
