"""A small job from POST until its result is in hand, beside a bare FastAPI-to-Celery echo of the same body."""

import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import httpx

from benchmarks.service.common import ROOT, SMALL_JOB, print_table, seconds_for, ways_to_run
from tests.support.servers.processes import Server, free_port, wait_for
from tests.support.servers.redis import Redis

ROUNDS, WARM_UP_ROUNDS = 300, 20
# Each request finds its service at rest, as a user's would.
SECONDS_OF_REST = 0.02


def start_echo(stack):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    redis, port = Redis(folder), free_port()
    stack.callback(redis.start().kill)
    for program, *arguments in (
        ("celery", "--app", "benchmarks.service.echo:celery", "worker", "--concurrency", 1),
        ("uvicorn", "benchmarks.service.echo:api", "--port", port),
    ):
        environment = os.environ | {"ECHO_REDIS_URL": redis.url}
        server = Server([sys.executable, "-m", program, *arguments], folder / program, cwd=ROOT, env=environment)
        stack.callback(server.start().kill)
    client = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False))

    def echo():
        assert client.post("/echo", json=SMALL_JOB).json() == SMALL_JOB
        return True

    def is_up():
        with suppress(httpx.TransportError):
            return echo()

    wait_for(is_up)
    return echo


def run_job(service, compute_seconds):
    job = service.client.post("/v1/jobs", json=SMALL_JOB, headers={"Prefer": "wait=60"}).json()
    result = service.client.get(f"/v1/jobs/{job['id']}/result").raise_for_status().json()
    compute_seconds.append(result["timings"]["compute_seconds"])


def main():
    with ways_to_run() as ways, ExitStack() as stack:
        contenders, computing = {"Echo": start_echo(stack)}, {name: [] for name in ways}
        for name, deploy in ways.items():
            contenders[name] = partial(run_job, stack.enter_context(deploy()), computing[name])
        seconds = {name: [] for name in contenders}
        for _ in range(WARM_UP_ROUNDS + ROUNDS):
            for name, contender in contenders.items():
                time.sleep(SECONDS_OF_REST)
                seconds[name].append(seconds_for(contender))

    echo, rows = statistics.median(seconds["Echo"][WARM_UP_ROUNDS:]), []
    for name, times in seconds.items():
        median, slow = (statistics.quantiles(times[WARM_UP_ROUNDS:], n=100)[percent - 1] for percent in (50, 95))
        compute = statistics.median(computing.get(name, [0]))
        figures = (f"{1000 * each:.1f}" for each in (median, slow, compute))
        rows.append((name, *figures, f"{median / echo:.1f}", "at most 3, aim 2" if name in ways else ""))
    print_table(
        ("POST to result", "Median, ms", "95th percentile", "Of it computing", "Against the echo", "Target"), rows
    )


if __name__ == "__main__":
    main()
