import json
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from store import presence
from tests.support.servers.deployment import Deployment
from tests.support.servers.postgresql import PostgreSQL
from tests.support.servers.processes import wait_for

ROOT = Path(__file__).parents[2]
SMALL_JOB = json.loads((ROOT / "examples" / "estimate_papua_malaria_kf.json").read_text())


@contextmanager
def ways_to_run():
    """For each way's name, a function that makes a `Deployment` from settings. Both write through to the disk."""
    with tempfile.TemporaryDirectory(prefix="epikal-") as root, PostgreSQL(durable=True) as postgresql:

        def maker(server):
            unthrottled = {"max_requests_per_minute": 10**9}
            return lambda **settings: Deployment(tempfile.mkdtemp(dir=root), server, **unthrottled, **settings)

        yield {"Embedded": maker(None), "Celery": maker(postgresql)}


def wait_for_workers(service, count):
    wait_for(lambda: presence.live_workers(service.database) >= count)


def run_batch(service, requests):
    """The batch, in which every job must succeed."""
    answer = service.client.post("/v1/batches", json={"requests": requests}).raise_for_status()
    batch = service.ended(answer.json()["id"], "batches")
    assert batch["counts"]["succeeded"] == len(requests), batch
    return batch


def seconds_for(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()
