"""From a posted request to a job that is ready to queue."""

from typing import Any

from models.errors import InvalidRequest, quoted
from models.kinds import check_request, read_request
from models.schema.job import Webhook
from service.catalogue import find_stored
from service.settings import Settings
from service.tables.references import Shelf, from_place, reference_in
from store.database import Database
from store.queue import NewJob
from worker import webhooks


def prepare_job(
    document: Any, database: Database, organisation: str, settings: Settings, shelf: Shelf | None = None
) -> NewJob:
    """Write in the stored model and the dataset, and check it all. Raises `InvalidRequest`.

    The job then stands alone: no later version of the model, and no deletion of the dataset, can change it.
    """
    if isinstance(document, dict):
        name = document.get("model")
        if isinstance(name, str) and (stored := find_stored(database, organisation, name)):
            document = document | {"model": stored.definition}
    place = None
    if reference := reference_in(document):
        read_request(document)  # Its own faults, such as a kind that takes no observations, come before the dataset's.
        document, place = (shelf or Shelf(database, organisation)).write_in(document, reference)
    request = check_request(document, settings)
    check_labels(request.labels)
    job = NewJob(
        kind=request.kind,
        model=request.definition.name,
        request=document,
        labels=request.labels,
        webhook_url=check_webhook(request.webhook, settings),
    )
    return from_place(job, reference.dataset, place) if reference and place else job


def check_labels(labels: dict[str, str]) -> None:
    for name in labels:
        if ":" in name:
            cause = f"{quoted(name)} has a colon, which parts a label's name from its value in queries."
            raise InvalidRequest.at("labels", cause, "Use a dot or a hyphen in the name.")


def check_webhook(webhook: str | Webhook | None, settings: Settings) -> str | None:
    """The address, if the operator allows it to be called."""
    url = webhook.url if isinstance(webhook, Webhook) else webhook
    if url is not None and (refusal := webhooks.refusal(url, settings)):
        raise InvalidRequest.at("webhook", *refusal)
    return url
