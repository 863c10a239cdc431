"""2,000 real jobs under random kills, and then one worker's memory over hundreds of different models."""

import random
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from benchmarks.service.common import print_table, run_batch, ways_to_run
from benchmarks.service.footprint import megabytes, worker_process
from models import runner
from store import jobs, results, statistics
from tests.support.faults import endings
from tests.support.servers.processes import wait_for

JOBS, MODELS_UNDER_KILLS, MODELS_FOR_MEMORY, MEMORY_READINGS = 2_000, 200, 800, 4
KILLS = 12
SECONDS_TO_SETTLE = 300


def request(model, number=0):
    """The exponent is compiled into the kernels, so each model is a new one to the worker."""
    flows = [
        {"name": "cases", "from": "S", "to": "I", "rate": f"beta * S * abs(I)^{1 - model / 10_000} / 763"},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ]
    states, parameters = {"S": 762, "I": 1, "R": 0}, {"beta": 1.7, "gamma": 0.45}
    return {
        "model": {"name": f"school_{model}", "states": states, "parameters": parameters, "flows": flows},
        "observations": {
            "times": [1, 2, 3, 4, 5],
            "series": [{"of": "I", "type": "state", "values": [3, 8, 26, 76, 225]}],
        },
        "filter": {"method": "enkf", "members": 50, "P0": 0.1, "Q": 1, "R": 100},
        "seed": model,
        "labels": {"number": str(number)},
    }


def submit(service, number):
    """As a careful pipeline would: again and again, under one key, until it has an answer."""

    def accepted():
        with suppress(httpx.TransportError):
            document = request(number % MODELS_UNDER_KILLS, number)
            answer = service.client.post("/v1/jobs", json=document, headers={"Idempotency-Key": str(number)})
            return answer.status_code != 503 and answer.raise_for_status().json()["id"]

    return wait_for(accepted, SECONDS_TO_SETTLE)


def restart(server):
    server.kill()
    server.start()


def faults_of(service, draw):
    def kill_a_worker_process():
        if children := (service.nodes[0] if service.nodes else service.gateway).children():
            draw.choice(children).send_signal(signal.SIGKILL)

    def crash_postgresql():
        service.postgresql.crash()
        service.postgresql.start()

    faults = [kill_a_worker_process] * 2 + [lambda: restart(service.gateway)]
    if service.nodes:
        faults += [lambda: restart(service.nodes[0]), lambda: restart(service.redis), crash_postgresql]
    return faults


def soak(service, expected):
    draw = random.Random(2026)
    with ThreadPoolExecutor(4) as pipeline:
        submissions = [pipeline.submit(submit, service, number) for number in range(JOBS)]
        faults = faults_of(service, draw)
        moments = sorted(draw.sample(range(JOBS * 9 // 10), KILLS))
        for moment, fault in zip(moments, draw.sample(faults * (KILLS // len(faults)), KILLS), strict=True):
            wait_for(lambda moment=moment: endings(service) >= moment, SECONDS_TO_SETTLE)
            fault()
        job_ids = [submission.result() for submission in submissions]
    with suppress(TimeoutError):
        wait_for(lambda: is_idle(service), SECONDS_TO_SETTLE)

    found = [jobs.get(service.database, "default", job_id) for job_id in job_ids]
    lost = sum(job is None or not job.has_ended for job in found)
    recorded = endings(service)
    successes = Counter(event["job_id"] for event in service.events("job_succeeded"))
    doubled = max(recorded - (JOBS - lost), sum(count > 1 for count in successes.values()))
    wrong = sum(
        not is_right(service, job, number, expected) for number, job in enumerate(found) if job and job.has_ended
    )
    return KILLS, sum(job.attempts > 1 for job in found if job), lost, doubled, wrong


def is_idle(service):
    figures = statistics.read(service.database)
    return figures.queued + figures.running == 0


def is_right(service, job, number, expected):
    result = results.read(service.database, "default", job.id)
    return (
        result is not None
        and result["provenance"]["request"]["labels"] == {"number": str(number)}
        and result["states"] == expected[number % MODELS_UNDER_KILLS]
    )


def memory_readings(service):
    """Without kills, which would hide a leak."""
    worker, readings, step = worker_process(service), [], MODELS_FOR_MEMORY // MEMORY_READINGS
    for first in range(0, MODELS_FOR_MEMORY, step):
        run_batch(service, [request(model) for model in range(first, first + step)])
        readings.append(megabytes(worker))
    return readings


def main():
    expected = [runner.run(request(model)).result["states"] for model in range(MODELS_UNDER_KILLS)]
    rows = []
    with ways_to_run() as ways:
        for name, deploy in ways.items():
            # A short lease only spares the wait at the end, and makes it likelier that a live worker loses one.
            with deploy(workers=2, lease_seconds=4) as service:
                rows.append((name, *soak(service, expected), "0, 0, 0"))
        print_table((f"{JOBS:,} jobs", "Kills", "Run again", "Lost", "Doubled", "Wrong", "Target"), rows)
        with ways["Embedded"]() as service:
            readings = memory_readings(service)
    counts = [MODELS_FOR_MEMORY * (reading + 1) // MEMORY_READINGS for reading in range(MEMORY_READINGS)]
    row = ("Worker, MB", *(f"{each:.0f}" for each in readings), f"{readings[-1] / readings[0]:.2f}", "flat")
    print_table(("Different models", *counts, "Last over first", "Target"), [row])


if __name__ == "__main__":
    main()
