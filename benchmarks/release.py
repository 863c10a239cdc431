"""Whole jobs beside the first release, through the embedded service with two workers. It needs the git history."""

import argparse
import compileall
import csv
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.files.batch import processor_seconds
from benchmarks.forecast.jobs import table
from benchmarks.forecast.series import DATA
from benchmarks.service.common import ROOT, wait_for_workers
from tests.support.servers.deployment import Deployment

FIRST_RELEASE = "6359159"
WORKERS, DISTRICTS, ROUNDS = 2, 26, 3


def deployment(source: Path, folder: Path) -> Deployment:
    service = Deployment(folder, workers=WORKERS, cache_dir=folder / "cache")
    service.environment["PYTHONPATH"] = str(source)
    return service


def first_answer(service: Deployment) -> tuple[float, float]:
    """Seconds by the clock and of CPU, from the command that starts the service."""
    started = time.perf_counter()
    service.start(ready=False).run(json.loads((ROOT / "examples" / "dengue_forecast.json").read_text()))
    return time.perf_counter() - started, processor_seconds(service)


def districts() -> str:
    with (DATA / "panels" / "dengue_sri_lanka.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["period"] >= "2016"]
    return "date,district,cases\n" + "".join(f"{row['period']},{row['place']},{row['cases']}\n" for row in rows)


def batch(service: Deployment) -> tuple[float, float]:
    """From the POST of the batch to the answer that says it has ended."""
    dataset = service.client.post("/v1/datasets", content=districts()).raise_for_status().json()
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {}}
    started, used = time.perf_counter(), processor_seconds(service)
    posted = service.client.post("/v1/batches", json={"request": request}).raise_for_status().json()
    ended = service.ended(posted["id"], "batches")
    assert ended["counts"]["succeeded"] >= DISTRICTS, ended
    return time.perf_counter() - started, processor_seconds(service) - used


def row(name: str, then: tuple[float, float], now: tuple[float, float]) -> list:
    return [name, then[0], now[0], now[0] / then[0], now[1] / then[1]]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if not DATA.is_dir():
        sys.exit(f"Skipped: the counts are other people's data, and are not in {DATA}.")
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, starts, services = Path(name), [], []
        (first := folder / "first").mkdir()
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", first], input=archive, check=True)
        compileall.compile_dir(first, quiet=1)
        for number, source in enumerate((first, ROOT)):
            services.append(service := deployment(source, folder / str(number)))
            stack.callback(service.close)
            starts.append(first_answer(service))
            wait_for_workers(service, WORKERS)
            # Each worker meets the model once before the clock runs.
            batch(service)
        rounds = [[batch(service) for service in services] for _ in range(ROUNDS)]
    then, now = (tuple(map(median, zip(*each, strict=True))) for each in zip(*rounds, strict=True))
    rows = [row("An empty cache to the first automatic answer", *starts), row(f"{DISTRICTS} districts", then, now)]
    print(table(["Seconds", "First release", "Now", "Ratio", "Ratio of CPU time"], rows))


if __name__ == "__main__":
    main()
