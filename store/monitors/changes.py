"""What a run changed. It is settled and announced in the transaction that ends the run's batch."""

from typing import Any

from sqlalchemy import Connection, Row, bindparam, select

from store import deliveries
from store.monitors import settings
from store.tables import jobs, monitor_runs

_column = monitor_runs.c
_RUN = monitor_runs.select().where(_column.batch_id == bindparam("batch_id"))
_NOTHING: dict[str, list[str]] = {"alerts": [], "quiet": []}


def settle(connection: Connection, batch: Row[Any]) -> None:
    """For a batch that has just ended, whether or not it is a monitor's."""
    run = None if batch.outcome == "cancelled" else connection.execute(_RUN, {"batch_id": batch.id}).first()
    if run is None or (monitor := settings.hold(connection, run.monitor_id)) is None:
        return
    ended = select(_column.number, _column.as_of, _column.standing).filter_by(monitor_id=monitor.id)
    ended = ended.where(_column.standing.is_not(None)).order_by(_column.as_of.desc(), _column.number.desc()).limit(1)
    earlier, last = (connection.execute(query).first() for query in (ended.where(_column.as_of < run.as_of), ended))
    before = earlier.standing if earlier else _NOTHING
    members = select(*(jobs.c[name] for name in ("id", "place", "level", "summary"))).filter_by(
        batch_id=batch.id, role=None
    )
    places: dict[str, Row[Any]] = {
        job.place: job for job in connection.execute(members.order_by(jobs.c.turn)) if job.place is not None
    }

    # A place that failed or did not report stays as it stood: silence does not end an alert.
    unknown = {name for name, job in places.items() if job.level in (None, "unknown")}
    alerts = {name for name, job in places.items() if job.level == "alert"} | (unknown & {*before["alerts"]})
    quiet = {name for name, job in places.items() if _alert(job).get("reporting") == "silent"}
    quiet |= places.keys() & {*run.changes["missing"]}

    def listed(names: set[str]) -> list[dict[str, Any]]:
        chosen = (job for name, job in places.items() if name in names)
        return [_about(job) for job in sorted(chosen, key=lambda job: -(_alert(job).get("excess") or 0))]

    changes = {name: value for name, value in run.changes.items() if name != "missing"} | {
        "since": earlier and earlier.as_of.isoformat(),
        "new_alerts": listed(alerts - {*before["alerts"]}),
        "still_on_alert": len(alerts & {*before["alerts"]}),
        "ended_alerts": listed({*before["alerts"]} - alerts),
        "stopped_reporting": listed(quiet - {*before["quiet"]}),
        "resumed_reporting": listed({*before["quiet"]} - quiet),
    }
    standing = {"alerts": sorted(alerts), "quiet": sorted(quiet)}
    connection.execute(monitor_runs.update().filter_by(number=run.number).values(changes=changes, standing=standing))

    # Runs can end out of order, and a correction repeats its date's alerts. Neither is news.
    is_newest = last is None or (last.as_of, last.number) < (run.as_of, run.number)
    has_news = (alerts - unknown) - {*(last.standing if last else _NOTHING)["alerts"]}
    if monitor.webhook_url and is_newest and (has_news or not monitor.only_new_alerts):
        data = {"id": monitor.id, "organisation": monitor.organisation, "name": monitor.name, "batch_id": batch.id}
        data |= {name: getattr(batch, name) for name in ("total", "succeeded", "failed", "cancelled")}
        event = {
            "type": f"monitor.{batch.outcome}",
            "timestamp": batch.finished_at.isoformat(),
            "data": data | {"status": batch.outcome, "as_of": run.as_of.isoformat(), "changes": changes},
        }
        deliveries.add(connection, monitor.organisation, monitor.webhook_url, event, batch_id=batch.id)


def _alert(job: Row[Any]) -> dict[str, Any]:
    return (job.summary or {}).get("alert") or {}


def _about(job: Row[Any]) -> dict[str, Any]:
    latest = _alert(job).get("latest", {})
    figures = {name: latest.get(name) for name in ("count", "expected", "usual", "threshold")}
    return {"place": job.place, "level": job.level, **figures, "job": job.id}
