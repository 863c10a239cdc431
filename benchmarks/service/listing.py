"""Polling and listing over HTTP, with 100,000 stored jobs against 1,000."""

import random
import statistics
from datetime import UTC, datetime, timedelta

from benchmarks.service.common import print_table, seconds_for, ways_to_run
from models.schema.job import Summary
from store import tables

FEW, MANY, PLACES, ROUNDS = 1_000, 100_000, 500, 40
START = datetime(2022, 1, 3, tzinfo=UTC)
QUERIES = {
    "Poll one job": "/v1/jobs/{job}",
    "Newest jobs": "/v1/jobs?limit=50",
    "Failed jobs": "/v1/jobs?limit=10&status=failed",
    "Unfinished jobs (none)": "/v1/jobs?status=queued&status=running",
    "Poll one batch": "/v1/batches/{batch}",
    "One batch": "/v1/jobs?limit=50&batch={batch}",
    "One label": "/v1/jobs?limit=2&label=district:7",
    "The first week": "/v1/jobs?limit=50&created_before=2022-01-04",
    "The first year": "/v1/jobs?limit=50&created_before=2023-01-01",
    "Since the first week": "/v1/jobs?limit=50&created_from=2022-01-04",
    "Rt above 1": "/v1/jobs?limit=50&min_rt=1",
    "Rt above 5 (none)": "/v1/jobs?min_rt=5",
    "A verdict that none has": "/v1/jobs?verdict=marginal",
    "Latest per district, Rt above 1": "/v1/jobs?limit=50&model=dengue&latest_per=label:district&min_rt=1",
    "Readiness": "/readyz",
    "Metrics": "/metrics",
}


def fill(database, count):
    """One batch over every district, each week. Gives the ids of an old job and its batch."""
    draw = random.Random(count)
    for week in range(count // PLACES):
        shared = {"organisation": "default", "created_at": START + timedelta(weeks=week)}
        shared |= {"finished_at": shared["created_at"]}
        batch_id, jobs, labels = tables.new_id(), [], []
        for place in range(PLACES):
            number, failed = week * PLACES + place + 1, draw.random() < 0.02
            figures = {"rt": draw.gauss(0.95, 0.15), "mape": draw.uniform(5, 60), "verdict": "stable"}
            jobs.append(
                shared
                | (dict.fromkeys(figures) if failed else figures)
                | {"number": number, "id": tables.new_id(), "batch_id": batch_id, "turn": place}
                | {"kind": "estimate", "model": "dengue", "place": str(place), "labels": {"district": str(place)}}
                | {"status": "failed" if failed else "succeeded"}
                | {"error": {"code": "diverged", "message": "The filter diverged."} if failed else None}
                | {"summary": None if failed else Summary(text="Cases are falling. " * 15, **figures).model_dump()}
            )
            labels.append({"job_number": number, "organisation": "default", "name": "district", "value": str(place)})
        with database.write() as connection:
            connection.execute(tables.batches.insert(), shared | {"id": batch_id, "labels": {}, "total": PLACES})
            connection.execute(tables.jobs.insert(), jobs)
            connection.execute(tables.job_labels.insert(), labels)
        if week == 0:
            oldest = {"job": jobs[0]["id"], "batch": batch_id}
    if not database.is_sqlite:
        # Autovacuum would do this within a minute.
        with database.write() as connection:
            connection.exec_driver_sql("ANALYZE")
    return oldest


def fetch(service, path):
    service.client.get(path).raise_for_status()


def main():
    cells = {label: [] for label in QUERIES}
    with ways_to_run() as ways:
        for deploy in ways.values():
            with deploy(scripted=True) as small, deploy(scripted=True) as large:
                services = {small: fill(small.database, FEW), large: fill(large.database, MANY)}
                for label, path in QUERIES.items():
                    rounds = [
                        [seconds_for(fetch, service, path.format(**ids)) for service, ids in services.items()]
                        for _ in range(ROUNDS)
                    ]
                    few, many = map(statistics.median, zip(*rounds, strict=True))
                    cells[label].append(f"{many / few:.2f} ({1000 * many:.1f} ms)")
    rows = [(label, *figures, "at most 2") for label, figures in cells.items()]
    print_table((f"{MANY:,} jobs against {FEW:,}", "SQLite", "PostgreSQL", "Target"), rows)


if __name__ == "__main__":
    main()
