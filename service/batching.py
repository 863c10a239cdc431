"""From a posted batch to its jobs. One that cannot run fails alone, unless none can."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from models.errors import InvalidRequest, printable, require_known
from models.kinds import KINDS, read_request
from models.schema.job import LabelValue, Webhook
from models.validation import OBJECT, TEXT, Input, Name, Text, by_shape, validate
from service.intake import check_labels, check_webhook, prepare_job
from service.pooling import pooled
from service.settings import Settings
from service.tables.references import Shelf, from_place, reference_in
from service.tables.stored import OpenDataset
from service.whole_area import total_of
from store.batches import NewBatch
from store.database import Database
from store.queue import NewJob

_SPLIT_THE_BATCH = "Split the batch, or choose some `places`."
_BYTES_PER_PERIOD = 16
_Address = Annotated[
    Annotated[Text, TEXT] | Annotated[Webhook, OBJECT], by_shape("an address, or an object with a url")
]


class BatchRequest(Input):
    """One request to run for every place of a dataset, or a list of requests."""

    request: dict[str, Any] | None = Field(
        default=None, description='A job request whose `observations` are `{"dataset": id}`, with no place.'
    )
    places: Annotated[list[Text], Field(min_length=1)] | None = Field(
        default=None, description="Names or codes. By default, every place that has no smaller ones in it."
    )
    level: Text | None = Field(default=None, description="Run the places named in this one of the dataset's `levels`.")
    pool: bool | None = Field(
        default=None, description="Whether the places of a dataset inform each other's forecasts. By default they do."
    )
    requests: Annotated[list[dict[str, Any]], Field(min_length=1)] | None = Field(
        default=None, description="Job requests of any kinds, in place of `request`."
    )
    labels: dict[Name, LabelValue] = Field(
        default_factory=dict, max_length=32, description="Your own tags. Each job gets them too."
    )
    webhook: _Address | None = Field(default=None, description="An address to call once, when the whole batch ends.")


def prepare_batch(
    document: Any,
    database: Database,
    organisation: str,
    settings: Settings,
    per_place: Mapping[str, dict[str, Any]] | None = None,
) -> NewBatch:
    """`per_place` has further fields for the requests of some places."""
    batch = _read(document)
    check_labels(batch.labels)
    webhook_url = check_webhook(batch.webhook, settings)
    shelf = Shelf(database, organisation)
    if batch.request is None:
        dataset_id, requests = None, batch.requests or []
        settings.require("max_batch_jobs", len(requests), "requests", _SPLIT_THE_BATCH)
    else:
        dataset_id, requests = _for_each_place(batch.request, batch, shelf, settings)
        requests = [each | (per_place or {}).get(each["observations"]["place"], {}) for each in requests]
    jobs, refusals, size = [], [], 0
    for request in requests:
        if batch.labels and isinstance(own := request.get("labels", {}), dict):
            request = request | {"labels": batch.labels | own}
        try:
            jobs.append(prepare_job(request, database, organisation, settings, shelf))
        except InvalidRequest as refusal:
            jobs.append(_failed(request, refusal, batch.labels, shelf))
            refusals.append(refusal)
        size += _size(jobs[-1].request)
        settings.require("max_batch_bytes", size, "body", _SPLIT_THE_BATCH)
    if len(refusals) == len(jobs):
        raise under("requests[0]" if batch.request is None else "request", refusals[0])
    is_summable = dataset_id is not None and not _overlap(jobs, shelf.open(dataset_id))
    total = total_of(jobs, settings) if is_summable else []
    jobs, stage = pooled(jobs) if dataset_id is not None and batch.pool is not False else (jobs, [])
    return NewBatch(jobs, batch.labels, webhook_url, dataset_id, [*stage, *total])


def _overlap(jobs: list[NewJob], opened: OpenDataset) -> bool:
    """Whether one of the places lies in another, so that their sum would count it twice."""
    parents, chosen = {place.name: place.parent for place in opened.places}, {job.place for job in jobs}
    above = chosen
    for _ in opened.dataset.reading["levels"]:
        above = {parents.get(name or "") for name in above} - {None}
        if above & chosen:
            return True
    return False


def _read(document: Any) -> BatchRequest:
    if isinstance(document, dict) and "model" in document:
        raise InvalidRequest.at("body", "This is a job request, and not a batch.", 'Wrap it: {"request": {...}}.')
    batch = validate(BatchRequest, document)
    if (batch.request is None) == (batch.requests is None):
        fix = "Give `request` to run one request for every place of a dataset, or `requests` for a list."
        raise InvalidRequest.at("request", "A batch has either `request` or `requests`.", fix)
    if sum(choice is not None for choice in (batch.places, batch.level, batch.requests)) > 1:
        raise InvalidRequest.at("places", "`places`, `level` and `requests` exclude each other.", "Keep one of them.")
    if batch.pool and batch.requests is not None:
        fix = "Upload the places as one dataset, and give one `request`."
        raise InvalidRequest.at("pool", "Only the places of a dataset can be pooled.", fix)
    return batch


def _for_each_place(
    request: dict[str, Any], batch: BatchRequest, shelf: Shelf, settings: Settings
) -> tuple[str, list[dict[str, Any]]]:
    try:
        reference = reference_in(request)
        if reference is None or reference.place is not None:
            fix = 'Write {"dataset": ID}. To run only some places, list them in the batch\'s `places`.'
            raise InvalidRequest.at("observations", "A batch's request names a dataset, and no place.", fix)
        read_request(request)
        opened = shelf.open(reference.dataset)
    except InvalidRequest as refusal:
        raise under("request", refusal) from None
    places = opened.smallest
    if batch.level is not None:
        require_known("level", [batch.level], opened.dataset.reading["levels"], "a level of the dataset's places")
        places = [place for place in opened.places if place.level == batch.level]
    settings.require("max_batch_jobs", len(batch.places or places), "places", _SPLIT_THE_BATCH)
    names = list(dict.fromkeys(_own_name(name, opened) for name in batch.places or (place.name for place in places)))
    if len(names) > 1 and request.get("population") is not None:
        fix = "Remove it. Put the populations in a column of the file, or post `requests` that each have their own."
        raise InvalidRequest.at("request.population", "One population cannot be that of every place.", fix)
    each = _size(request) + _BYTES_PER_PERIOD * len(opened.times)
    settings.require("max_batch_bytes", len(names) * each, "places", _SPLIT_THE_BATCH)
    if batch.places is None:
        opened.fetch(places)
    return reference.dataset, [request | {"observations": request["observations"] | {"place": name}} for name in names]


def _own_name(name: str, opened: OpenDataset) -> str:
    """So that a place listed by both name and code runs once. An unknown one stays as it is, to fail alone."""
    with suppress(InvalidRequest):
        return opened.find(name, "places").name
    return name


def _failed(request: dict[str, Any], refusal: InvalidRequest, labels: dict[str, str], shelf: Shelf) -> NewJob:
    """A refused request has passed no check, so only what can be stored is taken from it."""
    kind, model = request.get("kind", "estimate"), request.get("model")
    name = model.get("name") if isinstance(model, dict) else model
    job = NewJob(
        kind=kind if isinstance(kind, str) and kind in KINDS else "estimate",
        model=printable(name) if isinstance(name, str) else "",
        request=request,
        labels=labels,
        error={"code": "invalid_request", "message": str(refusal)},
    )
    with suppress(InvalidRequest):
        own = validate(BatchRequest, {"labels": request.get("labels", {})}).labels
        check_labels(own)
        job = replace(job, labels=own)
    with suppress(InvalidRequest):
        if reference := reference_in(request):
            job = replace(job, dataset_id=reference.dataset, place=reference.place)
            job = from_place(job, reference.dataset, shelf.open(reference.dataset).find(reference.place, "place"))
    return job


def _size(request: dict[str, Any]) -> int:
    return len(json.dumps(request))


def under(path: str, refusal: InvalidRequest) -> InvalidRequest:
    return InvalidRequest(*(replace(problem, field=f"{path}.{problem.field}") for problem in refusal.problems))
