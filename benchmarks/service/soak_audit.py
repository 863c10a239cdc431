"""What a soaked service holds, under names that are the same in every run, and how two such holdings differ."""

import hashlib
import json
import re
from collections import Counter, defaultdict

from sqlalchemy import func, select

from store import packing, statistics, tables
from store.turns import POOL

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_OF_THE_MOMENT = {"timings", "timestamp", "format_version"}


def digest(document):
    kept = {name: value for name, value in document.items() if name not in _OF_THE_MOMENT}
    return hashlib.sha256(_ID.sub("id", json.dumps(kept, sort_keys=True, default=str)).encode()).hexdigest()


def small_digest(result):
    """The same for every job of one variant. Its number is checked apart."""
    request = result["provenance"]["request"] | {"labels": {}}
    return digest(result | {"provenance": result["provenance"] | {"request": request}})


def holdings(service, receiver):
    """For each name, the digest of everything that goes by it. There should be one."""
    held = defaultdict(list)
    for name, content in (*_stored(service), *_records(service), *_webhooks(receiver)):
        held[name].append(content)
    return held


def differences(expected, held):
    """The names of what is lost, of what is doubled, and of what is wrong."""
    lost = [name for name in expected if name not in held]
    doubled = [name for name, contents in held.items() if len(contents) > 1 or name not in expected]
    wrong = [name for name in expected if name in held and {*held[name]} != {*expected[name]}]
    return lost, doubled, wrong


def broken_promises(service, accepted):
    """The ids that were given out and are gone, and the outcomes that were recorded a second time."""
    with service.database.read() as connection:
        known = {each for table in (tables.jobs, tables.batches) for each in connection.scalars(select(table.c.id))}
        ended = connection.scalar(select(func.count(tables.jobs.c.finished_at)))
    recorded = sum(group.jobs for group in statistics.read(service.database).durations)
    successes = Counter(event["job_id"] for event in service.events("job_succeeded"))
    twice = [job_id for job_id, count in successes.items() if count > 1]
    return sorted({*accepted} - known), twice or ["an outcome in the totals"] * (recorded - ended)


def spoil(service):
    """Damage one thing of each kind. Gives the kinds that `differences` must now find lost, doubled and wrong."""
    jobs, results, runs, forecasts = tables.jobs, tables.results, tables.monitor_runs, tables.monitor_forecasts
    with service.database.write() as connection:

        def overwrite_first_with_last(table, key, column, *which):
            first, *_, last = connection.execute(select(key, column).where(*which).order_by(key)).all()
            connection.execute(table.update().where(key == first[0]).values({column: last[1]}))

        pooled = select(tables.batches.c.id).where(tables.batches.c.webhook_url.is_not(None))
        for which in (jobs.c.batch_id.is_(None), jobs.c.batch_id.in_(pooled) & jobs.c.role.is_(None)):
            chosen = results.c.job_id.in_(select(jobs.c.id).where(which))
            overwrite_first_with_last(results, results.c.job_id, results.c.packed, chosen)
        snapshots = tables.monitor_snapshots
        overwrite_first_with_last(snapshots, snapshots.c.upload_id, snapshots.c.packed)
        overwrite_first_with_last(forecasts, forecasts.c.job_id, forecasts.c.packed)
        run = connection.execute(runs.select().limit(1)).one()._asdict()
        connection.execute(runs.insert(), run | {"number": 10**6, "batch_id": None})
        stage = connection.scalar(select(jobs.c.id).where(jobs.c.role == POOL).limit(1))
        connection.execute(jobs.delete().where(jobs.c.id == stage))
    return {"job"}, {"run"}, {"small job", "job", "snapshot", "issued forecast"}


def _stored(service):
    with service.database.read() as connection:

        def rows(table):
            return connection.execute(table.select()).all()

        titles = {batch.id: _title(batch.labels) for batch in rows(tables.batches)}
        for batch in rows(tables.batches):
            if batch.dataset_id and batch.finished_at:
                tallies = ("outcome", "total", "succeeded", "failed", "cancelled", "auxiliary", "auxiliary_ended")
                yield ("batch", *titles[batch.id]), digest({name: getattr(batch, name) for name in tallies})
        for job in connection.execute(select(tables.jobs, tables.results.c.packed).join(tables.results)):
            result = packing.as_values(job.packed)
            if number := job.labels.get("number"):
                is_its_own = result["provenance"]["request"]["labels"] == job.labels
                yield ("small job", int(number)), is_its_own and small_digest(result)
            else:
                yield ("job", *titles[job.batch_id], job.role or job.place), digest(result | {"summary": job.summary})

        names = {monitor.id: monitor.name for monitor in rows(tables.monitors)}
        uploads = select(tables.monitor_uploads, tables.monitor_snapshots.c.packed).join(tables.monitor_snapshots)
        for upload in connection.execute(uploads):
            yield ("snapshot", names[upload.monitor_id], str(upload.as_of)), digest(packing.as_values(upload.packed))
        runs = {}
        for run in rows(tables.monitor_runs):
            runs[run.number] = names[run.monitor_id], str(run.as_of)
            yield ("run", *runs[run.number]), digest({"changes": run.changes, "standing": run.standing})
        for issued in rows(tables.monitor_forecasts):
            yield ("issued forecast", *runs[issued.run_number], issued.place), digest(packing.as_values(issued.packed))


def _records(service):
    for monitor in service.client.get("/v1/monitors").raise_for_status().json()["items"]:
        record = service.client.get(f"/v1/monitors/{monitor['id']}/record").raise_for_status().json()
        yield ("record", monitor["name"]), digest(record | {"up_to_date": monitor["up_to_date"]})


def _webhooks(receiver):
    """A delivery may be repeated, but only under its own id and with its own body."""
    for _, body in {(call.headers["webhook-id"], call.body) for call in receiver.calls}:
        event = json.loads(body)
        data = event["data"]
        yield ("webhook", *_title(data.get("labels") or data | {"title": data["name"]})), digest(event)


def _title(labels):
    return labels.get("title"), labels.get("as_of")
