"""The settings and the first file of a monitor that a batch becomes."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from models.errors import InvalidRequest
from service.monitors.plan import SUPPLIED
from store import batches, datasets, jobs
from store.database import Database
from store.monitors import runs

# The next file's year may be another.
_OF_ONE_FILE = ("year", "filename")


@dataclass(frozen=True)
class Origin:
    plan: dict[str, Any]
    content: bytes
    hints: dict[str, Any]
    as_of: date


def origin_in(database: Database, organisation: str, batch_id: object, has_request: bool) -> Origin:
    is_id = isinstance(batch_id, str) and batch_id.isascii() and batch_id.isprintable()
    if not is_id or (batch := batches.get(database, organisation, str(batch_id))) is None:
        raise InvalidRequest.at("batch", "There is no such batch.", "Check its id; it may have been deleted.")
    if runs.of_batch(database, batch.id):
        raise InvalidRequest.at("batch", "It is a monitor's run already.", "Send the next file to that monitor.")
    dataset = datasets.get(database, organisation, batch.dataset_id) if batch.dataset_id else None
    members = [job for job in batches.members(database, organisation, batch.id) if job.place is not None]
    sample = next((job for job in members if job.error is None), None)
    request = sample and jobs.request(database, organisation, sample.id)
    if dataset is None or not request or not (content := datasets.content(database, dataset)):
        cause = "It was not run over a file, or that file has been deleted."
        raise InvalidRequest.at("batch", cause, "Give `request` instead, and then send the file.")
    if request.get("inputs") and dataset.reading["columns"].get("numeric") and not has_request:
        cause = "Its jobs hold the values of their inputs, and no longer say which column those came from."
        raise InvalidRequest.at("batch", cause, "Give `request` too.")
    everywhere, ran = datasets.places(database, dataset), {job.place for job in members}
    own = [place for place in everywhere if place.name in ran]
    level = next((place.level for place in own if place.has_parts), None)
    alike = [place for place in everywhere if (place.level == level if level else not place.has_parts)]
    left_out = {*SUPPLIED, "labels", *(["population"] if any(place.population for place in own) else [])}
    hints, series = datasets.hints(database, dataset) or {}, request["observations"]["series"][0]
    request |= {"covariates": list(request["covariates"])} if "covariates" in request else {}
    plan = {
        "request": {name: value for name, value in request.items() if name not in left_out},
        "hints": {name: value for name, value in hints.items() if name not in _OF_ONE_FILE},
        "of": series["of"],
        "level": level,
        "places": None if own == alike else [place.name for place in own],
        "pool": "borrowed" in request or len(own) < 2,
        "completeness": series.get("completeness"),
    }
    return Origin(plan, content, hints | {"filename": dataset.name}, dataset.created_at.date())
