import json
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx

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


def cost_of(action, rounds=3):
    """The least of its processor seconds, and from one more round the peak of its memory, in MB."""
    seconds = []
    for _ in range(rounds):
        started = time.process_time()
        action()
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 2**20


def print_growth(sizes, costs):
    """`costs` has a small and a large `cost_of` under each name."""
    rows = [
        (name, unit, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}", "at most 12")
        for name, pair in costs.items()
        for unit, small, large in zip(("processor seconds", "MB at the peak"), *pair, strict=True)
    ]
    print_table(("", "In", *sizes, "Ratio", "Target"), rows)


def listing_seconds(service):
    time.sleep(0.01)
    return seconds_for(lambda: service.client.get("/v1/jobs?limit=1").raise_for_status())


def with_others(service, method, path, **options):
    """The seconds of a request, and those of each listing that was asked for meanwhile."""
    others = []
    with httpx.Client(base_url=service.url, timeout=300, trust_env=False) as client, ThreadPoolExecutor(1) as pool:
        asking = pool.submit(seconds_for, lambda: client.request(method, path, **options).raise_for_status())
        while not (others and asking.done()):
            others.append(listing_seconds(service))
    return asking.result(), others


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()
