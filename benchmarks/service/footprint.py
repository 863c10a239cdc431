"""The time from starting to ready, and resident memory: after the filters' workload, and over many models."""

import tempfile
from contextlib import closing

import psutil

from benchmarks.filters import workload
from benchmarks.service.common import print_table, run_batch, seconds_for, ways_to_run
from benchmarks.service.soak_clients import small_request

FILTERS = {"ekf": None, "ukf": None, "enkf": 1_000, "pf": 10_000}
MODELS, READINGS = 800, 4


def megabytes(process):
    return process.memory_info().rss / 2**20


def worker_process(service):
    return psutil.Process(int(service.events("worker_ready")[-1]["worker_id"].split(":")[1]))


def new_model(number):
    """The exponent is compiled into the kernels, so each is a new one to the worker."""
    request = small_request(0)
    request["model"]["flows"][0]["rate"] = f"beta * S * abs(I)^{1 - number / 10_000} / 763"
    return request


def over_many_models(service):
    worker, counts, readings = worker_process(service), range(MODELS // READINGS, MODELS + 1, MODELS // READINGS), []
    for count in counts:
        run_batch(service, [new_model(number) for number in range(count - counts.step, count)])
        readings.append(megabytes(worker))
    row = ("Worker, MB", *(f"{each:.0f}" for each in readings), f"{readings[-1] / readings[0]:.2f}", "flat")
    print_table(("Different models", *counts, "Last over first", "Target"), [row])


def main():
    counts, rows = workload.weekly_counts(520), []
    with ways_to_run() as ways:
        for name, deploy in ways.items():
            with tempfile.TemporaryDirectory() as cache:
                with closing(deploy(cache_dir=cache)) as service:
                    cold = seconds_for(service.start)
                    service.run(workload.request(counts, "ekf"))
                    compiler = megabytes(worker_process(service))
                with closing(deploy(cache_dir=cache)) as service:
                    warm = seconds_for(service.start)
                    for method, members in list(FILTERS.items()) * 3:
                        service.run(workload.request(counts, method, members))
                    gateway = megabytes(psutil.Process(service.gateway.process.pid))
                    worker = megabytes(worker_process(service))
            rows.append(
                (
                    name,
                    f"{cold:.1f}",
                    f"{warm:.1f}",
                    f"{gateway:.0f}",
                    f"{worker:.0f}",
                    f"{compiler:.0f}",
                    "warm worker under 400",
                )
            )
        with ways["Embedded"]() as service:
            over_many_models(service)
    print_table(
        ("", "Cold start, s", "Warm start, s", "Gateway, MB", "Warm worker, MB", "One that compiled", "Target"), rows
    )


if __name__ == "__main__":
    main()
