"""Takes a monitor's files and starts its runs.

All is worked out from what was read of the monitor, and then written in one transaction, which holds only if the
monitor has not changed meanwhile. If it has, the work is done again.
"""

import hashlib
import json
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from models.errors import InvalidRequest, quoted, suggest
from models.tuning import FEWEST_REVISIONS
from service.batching import prepare_batch
from service.http.problems import Refusal, not_found
from service.monitors import misfits, record
from service.monitors.changes import Stood, in_the_counts
from service.monitors.history import History
from service.monitors.plan import Plan
from service.monitors.snapshot import Snapshot
from service.settings import Settings
from service.tables.hints import Hints
from service.tables.reading import Counts
from service.tables.stored import keep
from service.tables.text import caseless
from store import batches, datasets
from store.database import Database
from store.monitors import forecasts, runs, settings, uploads
from store.monitors.runs import NewRun, Run
from store.monitors.settings import Monitor, Overtaken
from store.monitors.uploads import NewUpload, Upload
from store.queue import QueueFull
from store.tables import new_id

_Done = TypeVar("_Done")

_MOST_TRIES = 10
# They only spare work: within one gateway, changes to a monitor take turns and so seldom have to be done again.
_TURNS = [threading.Lock() for _ in range(64)]
_SPLIT = "Withdraw old files, or start a new monitor from a file with the whole history."


@dataclass(frozen=True)
class File:
    content: bytes
    hints: Hints
    counts: Counts
    as_of: date
    on_misfit: misfits.OnMisfit = "refuse"


@dataclass(frozen=True)
class Taken:
    upload_id: str
    batch_id: str | None
    is_new: bool = True


def at_desk(
    database: Database, limits: Settings, monitor: Monitor, work: Callable[["Desk"], _Done], takes_turn: bool = True
) -> _Done:
    """Do the work on the monitor as it now stands."""
    with _TURNS[monitor.number % len(_TURNS)] if takes_turn else threading.Lock():
        for _ in range(_MOST_TRIES):
            if (current := settings.get(database, monitor.organisation, monitor.id)) is None:
                raise not_found("monitor")
            try:
                return work(Desk(database, limits, current))
            except Overtaken:
                continue
    detail = "Others kept changing the monitor meanwhile, so nothing was done. Send it again."
    raise Refusal(409, "monitor_busy", detail, headers={"Retry-After": "5"})


@dataclass(frozen=True)
class Desk:
    database: Database
    limits: Settings
    monitor: Monitor

    @cached_property
    def plan(self) -> Plan:
        return Plan.model_validate(self.monitor.plan)

    @cached_property
    def uploads(self) -> list[Upload]:
        return uploads.of(self.database, self.monitor)

    @cached_property
    def runs(self) -> list[Run]:
        return runs.of(self.database, self.monitor)

    @property
    def is_up_to_date(self) -> bool:
        """Whether the latest run had every file, and today's settings."""
        return not self.uploads or (bool(self.runs) and self.runs[-1].basis == self._basis(self.uploads))

    def take(self, file: File, is_run: bool) -> Taken:
        hints = file.hints.model_dump(exclude_defaults=True, exclude={"filename"})
        digest = _digest([hashlib.sha256(file.content).hexdigest(), hints, self.plan.level, self.plan.columns])
        snapshot = Snapshot.of(file.counts, file.as_of, self.plan.level, self.plan.columns)
        if len(snapshot.reports):
            # One file of reports says different things as of different dates.
            digest = _digest([digest, len(snapshot.reports)])
        held = [upload for upload in self.uploads if upload.as_of <= file.as_of]
        if held and held[-1].digest == digest:
            return self._taken_before(held, is_run)
        twin = next((each for each in reversed(held) if each.digest == digest), None)
        if twin and twin.as_of < file.as_of and file.on_misfit == "refuse":
            raise misfits.sent_before(twin.as_of, held[-1].as_of)
        snapshot = replace(snapshot, restarts=file.on_misfit == "restart")
        self.limits.require("max_monitor_uploads", len(self.uploads) + 1, "file", _SPLIT)
        self.limits.require("max_monitor_cells", sum(up.cells for up in self.uploads) + snapshot.cells, "file", _SPLIT)

        history = History()
        before = self._replay(history, held, file.as_of)
        misfits.check(history if held else History(self._snapshots(self.uploads[:1])), snapshot, file.on_misfit)
        places = len(history.names) + history.roll.match(snapshot.places).count(None)
        cells = places * len({*history.periods, *snapshot.periods})
        self.limits.require("max_file_cells", cells, "file", "Check the file's years, or use several monitors.")
        history.add(snapshot)

        reading = snapshot.reading.model_dump(mode="json")
        name, packed = file.hints.filename, snapshot.packed()
        upload = NewUpload(new_id(), file.as_of, digest, name, snapshot.cells, reading, packed)
        if not is_run:
            return Taken(upload.id, runs.add(self.database, self.monitor, upload, None))
        return Taken(upload.id, self._start(history, before, [*held, upload], file.content))

    def run(self, held: Sequence[Upload]) -> str:
        """On these files, as of the last one's date. Gives the id of the batch."""
        history = History()
        return self._start(history, self._replay(history, held, held[-1].as_of), held, b"")

    def outcomes(self, place: str | None) -> list[record.Outcome]:
        history, public = History(self._snapshots(self.uploads)), record.of_record(self.runs)
        outcomes = record.outcomes_of(list(forecasts.of(self.database, public)), history)
        if place is None:
            return outcomes
        by_code = {each["code"]: each["name"] for each in history.roll.places if each["code"]}
        names = {caseless(key): name for key, name in [*by_code.items(), *((n, n) for n in history.names)]}
        names |= {caseless(each.place): each.place for each in outcomes}
        if caseless(place) not in names:
            cause = f"{quoted(place)} is not a place of this monitor."
            raise InvalidRequest.at("place", cause, suggest(place, history.names))
        return [each for each in outcomes if each.place == names[caseless(place)]]

    def _taken_before(self, held: Sequence[Upload], is_run: bool) -> Taken:
        """It is run now only if it never was, or if that run has been cancelled or erased."""
        upload = held[-1]
        batch_id = next((run.batch_id for run in reversed(self.runs) if run.upload_id == upload.id), None)
        batch = batches.get(self.database, self.monitor.organisation, batch_id) if batch_id else None
        if is_run and (batch is None or batch.status == "cancelled"):
            return Taken(upload.id, self.run(held))
        return Taken(upload.id, batch_id, is_new=False)

    def _snapshots(self, held: Sequence[Upload]) -> Iterator[Snapshot]:
        return (Snapshot.unpacked(upload.as_of, packed) for upload, packed in uploads.contents(self.database, held))

    def _replay(self, history: History, held: Sequence[Upload], as_of: date) -> Stood:
        """Add these files to the history, and give the counts as the last run before this date had them."""
        since = max((run.as_of for run in self.runs if run.as_of < as_of), default=date.min)
        for snapshot in self._snapshots([upload for upload in held if upload.as_of <= since]):
            history.add(snapshot)
        stood = Stood.of(history)
        for snapshot in self._snapshots([upload for upload in held if upload.as_of > since]):
            history.add(snapshot)
        return stood

    def _start(self, history: History, before: Stood, held: Sequence[Upload | NewUpload], content: bytes) -> str:
        """As a batch over a dataset of the history."""
        database, monitor, plan, last = self.database, self.monitor, self.plan, held[-1]
        counts = history.counts(fewest_dates=FEWEST_REVISIONS + 1 if plan.completeness else 2)
        earlier = [run for run in self.runs if (history.first or last.as_of) <= run.as_of <= last.as_of]
        public = [run for run in record.of_record(earlier) if run.as_of < last.as_of][-record.MOST_QUOTED :]
        issued = list(forecasts.of(database, public))
        ceilings = {each.place: each.forecast["ceilings"] for each in issued}
        changes = in_the_counts(before, Stood.of(history), ceilings)
        per_place: dict[str, dict[str, Any]] = {
            place: {"issued": {plan.of: steps}} for place, steps in record.one_step(issued).items()
        }
        for place, warm_start in forecasts.warm_starts(database, earlier).items():
            per_place.setdefault(place, {})["warm_start"] = warm_start

        dataset = keep(database, monitor.organisation, last.name, content, counts, monitor_id=monitor.id)
        try:
            observations: dict[str, Any] = {"dataset": dataset.id, "of": plan.of}
            if plan.completeness and not counts.reports:
                observations["completeness"] = plan.completeness
            forecast = plan.request.get("forecast") or {}
            document = {
                "request": plan.request | {"observations": observations, "forecast": forecast},
                "places": plan.places,
                "pool": plan.pool,
                "labels": {"title": plan.name} | plan.labels | {"monitor": monitor.id, "as_of": last.as_of.isoformat()},
            }
            batch = prepare_batch(document, database, monitor.organisation, self.limits, per_place)
            run = NewRun(batch, last.id, last.as_of, self._basis(held), changes)
            upload = last if isinstance(last, NewUpload) else None
            return str(runs.add(database, monitor, upload, run, self.limits.max_queued_jobs))
        except (InvalidRequest, Overtaken, QueueFull):
            datasets.delete(database, monitor.organisation, dataset.id)
            raise

    def _basis(self, held: Sequence[Upload | NewUpload]) -> str:
        chosen = self.plan.model_dump(include={"request", "of", "places", "pool", "completeness"})
        return _digest([[upload.id for upload in held], chosen])


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
