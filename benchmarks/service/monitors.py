"""The time and the disk of a monitor of 514 districts, with ten years of made-up weekly counts that come late.

Fits and storage are measured on a sample of places and weeks, and scaled. Taking a file is measured at full size.
"""

import sqlite3
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.service.common import print_table
from models import runner
from models.schema.forecast import LOWER, MEDIAN, UPPER
from service.monitors.desk import Desk, File
from service.monitors.snapshot import Snapshot
from service.settings import Settings
from service.tables.hints import Hints
from service.tables.reader import read_counts
from store import schema
from store.database import Database
from store.monitors import runs, settings
from store.monitors.uploads import NewUpload
from tests.support import monitors
from tests.support.servers.deployment import Deployment

DISTRICTS, WEEKS, YEAR = 514, 520, 52
SAMPLE, RUNS, WHOLE_RUNS = 12, 7, 2
ARRIVES = [0.45, 0.3, 0.13, 0.06, 0.03, 0.02, 0.01]
monitors.FIRST_WEEK = monitors.FIRST_WEEK.replace(year=2013)


def arrivals(places: int) -> np.ndarray:
    """By place, week and delay."""
    random = np.random.default_rng(1)
    wander = np.zeros((places, WEEKS))
    for week in range(1, WEEKS):
        wander[:, week] = 0.97 * wander[:, week - 1] + random.normal(0, 0.12, places)
    season = 0.7 * np.sin(2 * np.pi * (np.arange(WEEKS) / 52.18 + random.random((places, 1)) / 4))
    return random.multinomial(random.poisson(np.exp(random.normal(3, 0.9, (places, 1)) + season + wander)), ARRIVES)


def stood(arrived: np.ndarray, weeks: int) -> np.ndarray:
    has_come = np.arange(weeks)[:, None] + np.arange(len(ARRIVES)) < weeks
    return (arrived[:, :weeks] * has_come).sum(axis=2)


def file_of(counts: np.ndarray) -> bytes:
    return monitors.table({f"District {number:03}": row for number, row in enumerate(counts.tolist())})


def used_bytes(path) -> tuple[int, int]:
    """Of the pages in use, and of the whole file."""
    with closing(sqlite3.connect(path)) as connection:
        pages, free, size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
        )
    return (pages - free) * size, pages * size


def sample(folder: str) -> list[list]:
    arrived, seconds, sizes = arrivals(SAMPLE), [], []
    with Deployment(folder) as service:
        monitor, path = monitors.Monitor(service), service.data_dir / "epikal.sqlite3"
        for weeks in range(WEEKS - YEAR + 1, WEEKS - RUNS + 1):
            monitor.send(file_of(stood(arrived, weeks)), monitors.week(weeks), run=False)
        for weeks in range(WEEKS - RUNS + 1, WEEKS + 1):
            before = cpu_seconds(service)
            run = monitor.send(file_of(stood(arrived, weeks)), monitors.week(weeks))
            assert run["counts"]["succeeded"] == SAMPLE, run
            seconds.append(cpu_seconds(service) - before)
            sizes.append(used_bytes(path))
        last = [[monitor.of_place(run, place, part) for part in ("request", "result")] for place in monitor.jobs(run)]
        text = np.mean(
            [len(service.client.get(f"/v1/jobs/{job}/result").content) for job in monitor.jobs(run).values()]
        )
        with closing(sqlite3.connect(path)) as connection:
            (packed,) = connection.execute(
                "SELECT avg(length(packed)) FROM results WHERE trimmed_at IS NULL"
            ).fetchone()
    # The area's total is one more job.
    scale, weekly = (DISTRICTS + 1) / (SAMPLE + 1), (sizes[-1][0] - sizes[WHOLE_RUNS][0]) / (RUNS - 1 - WHOLE_RUNS)
    year = sizes[-1][1] + weekly * (YEAR - RUNS)
    return [
        ["A first run, in workers' processor seconds", f"{scale * seconds[0]:.0f}"],
        ["A following week, on average", f"{scale * np.mean(seconds[1:]):.0f}"],
        ["That over a first run", f"{np.mean(seconds[1:]) / seconds[0]:.2f}"],
        ["A result as stored, over its JSON", f"{packed / text:.2f}"],
        ["Disk that each week adds, in MB", f"{scale * weekly / 1e6:.1f}"],
        ["The database after a year, in MB", f"{scale * year / 1e6:.0f}"],
        *agreement(last),
    ]


def cpu_seconds(service: Deployment) -> float:
    children = psutil.Process(service.gateway.process.pid).children(recursive=True)
    return sum(sum(child.cpu_times()[:2]) for child in children)


def agreement(last: list) -> list[list]:
    def forecast(result):
        return np.array(result["forecast"]["cases"]["quantiles"])[:, [LOWER, MEDIAN, UPPER]]

    gaps = []
    for request, result in last[:8]:
        cold = {name: value for name, value in request.items() if name != "warm_start"}
        same, other = (forecast(runner.run(cold | seed).result) for seed in ({}, {"seed": 1}))
        gaps.append([np.mean(np.abs(each - same) / (same[:, 2:] - same[:, :1])) for each in (forecast(result), other)])
    warm, reseeded = np.mean(gaps, axis=0)
    return [
        ["A warm forecast's distance from a cold one, over the 95% interval's width", f"{warm:.3f}"],
        ["The same for a cold one with another seed", f"{reseeded:.3f}"],
    ]


def intake(folder: str) -> list[list]:
    """The gateway's work on the year's last file."""
    arrived, limits = arrivals(DISTRICTS), Settings()
    content, as_of = file_of(stood(arrived, WEEKS)), monitors.week(WEEKS)
    started = time.process_time()
    counts = read_counts(content, Hints(), limits)
    reading = time.process_time() - started
    whole = Snapshot.of(counts, as_of, None)
    with closing(Database(Path(folder, "intake.sqlite3"))) as database:
        schema.migrate(database)
        plan = {"name": "Dengue", "request": {"model": "dengue"}}
        monitor = settings.add(database, "default", settings.NewMonitor("Dengue", plan), 1)
        for weeks in range(WEEKS - YEAR + 1, WEEKS):
            earlier = replace(whole, periods=whole.periods[:weeks], values=stood(arrived, weeks).astype(float))
            upload = NewUpload(str(weeks), monitors.week(weeks), str(weeks), None, earlier.cells, {}, earlier.packed())
            runs.add(database, monitor, upload, None)
            monitor = settings.get(database, "default", monitor.id)
        started = time.process_time()
        Desk(database, limits, monitor).take(File(content, Hints(), counts, as_of), is_run=True)
    return [
        ["Reading, merging and queueing the 52nd file, in seconds", f"{reading + time.process_time() - started:.0f}"]
    ]


def main() -> None:
    threadpool_limits(1)
    with tempfile.TemporaryDirectory(prefix="epikal-") as folder:
        for part in (intake, sample):
            print_table([f"For {DISTRICTS} districts", ""], part(folder))


if __name__ == "__main__":
    main()
