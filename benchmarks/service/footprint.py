"""The time from starting to ready, and resident memory after the workload of the filter benchmark."""

import tempfile
from contextlib import closing

import psutil

from benchmarks.filters import workload
from benchmarks.service.common import print_table, seconds_for, ways_to_run

FILTERS = {"ekf": None, "ukf": None, "enkf": 1_000, "pf": 10_000}


def megabytes(process):
    return process.memory_info().rss / 2**20


def worker_process(service):
    return psutil.Process(int(service.events("worker_ready")[-1]["worker_id"].split(":")[1]))


def main():
    counts, rows = workload.weekly_counts(520), []
    with ways_to_run() as ways:
        for name, deploy in ways.items():
            with tempfile.TemporaryDirectory() as cache:
                with closing(deploy(cache_dir=cache)) as service:
                    cold = seconds_for(service.start)
                with closing(deploy(cache_dir=cache)) as service:
                    warm = seconds_for(service.start)
                    for method, members in list(FILTERS.items()) * 3:
                        service.run(workload.request(counts, method, members))
                    gateway = megabytes(psutil.Process(service.gateway.process.pid))
                    worker = megabytes(worker_process(service))
            rows.append((name, f"{cold:.1f}", f"{warm:.1f}", f"{gateway:.0f}", f"{worker:.0f}", "worker under 400"))
    print_table(("", "Cold start, s", "Warm start, s", "Gateway, MB", "Warm worker, MB", "Target"), rows)


if __name__ == "__main__":
    main()
