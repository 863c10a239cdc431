"""Forecasts for 514 places of 120 months, one for each of Indonesia's regencies and cities, on two workers.

Name `Embedded` or `Celery` as an argument to run only that way.
"""

import sys
import time

import psutil

from benchmarks.files.generated import district_table
from benchmarks.service.common import print_table, wait_for_workers, ways_to_run

PLACES, MONTHS, WORKERS = 514, 120, 2


def processor_seconds(service):
    """Of the gateway, the workers and all their children."""
    roots = [psutil.Process(server.process.pid) for server in (service.gateway, *service.nodes)]
    return sum(sum(each.cpu_times()[:2]) for root in roots for each in (root, *root.children(recursive=True)))


def run(service, dataset):
    """From the POST to the answer that says it has ended."""
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {"horizon": 3}}
    started, used = time.perf_counter(), processor_seconds(service)
    batch = service.client.post("/v1/batches", json={"request": request}).raise_for_status().json()
    while batch["finished_at"] is None:
        batch = service.client.get(f"/v1/batches/{batch['id']}", headers={"Prefer": "wait=60"}).json()
    return batch, time.perf_counter() - started, processor_seconds(service) - used


def main():
    rows = []
    with ways_to_run() as deployments:
        for name in sys.argv[1:] or deployments:
            with deployments[name](workers=WORKERS) as service:
                wait_for_workers(service, WORKERS)
                dataset = service.client.post("/v1/datasets", content=district_table(PLACES, MONTHS)[0]).json()
                batch, seconds, used = run(service, dataset)
                assert batch["counts"]["succeeded"] == PLACES, batch
                jobs = [row["job"] for row in service.client.get(f"/v1/batches/{batch['id']}/results").json()["rows"]]
                results = (service.client.get(f"/v1/jobs/{job}/result").json() for job in jobs)
                computing = sum(result["timings"]["compute_seconds"] for result in results) / WORKERS
            ratio = seconds / computing
            rows.append(
                (name, f"{seconds:.1f}", f"{computing:.1f}", f"{ratio:.2f}", "at most 1.25", f"{used / seconds:.2f}")
            )
    header = (f"{PLACES} places", "POST to end, s", "Compute per worker, s", "Ratio", "Target", "Cores kept busy")
    print_table(header, rows)


if __name__ == "__main__":
    main()
