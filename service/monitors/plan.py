"""What a monitor runs, and how it reads its files."""

from typing import Annotated, Any, Literal, get_origin

from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.kinds import read_request
from models.language.model import Model
from models.language.resolve import resolve
from models.schema.job import JobRequest, LabelValue, Webhook
from models.validation import OBJECT, TEXT, Input, Name, Text, by_shape, validate
from service.batching import under
from service.catalogue import find_stored
from service.intake import check_labels, check_webhook
from service.settings import Settings
from service.tables.hints import Hints
from store.database import Database
from store.monitors.settings import NewMonitor

SUPPLIED = ("observations", "warm_start", "issued", "borrowed")
"""The fields of a request that the monitor fills in for each place."""


class MonitorWebhook(Webhook):
    """Where to announce the end of each run, with its changes."""

    only: Literal["new_alerts"] | None = Field(default=None, description="Call only when a place is newly on alert.")


class Plan(Input):
    """A standing job."""

    name: Name = Field(description="What to call it.")
    request: dict[str, Any] = Field(description="An estimate without `observations`. It always makes a forecast.")
    hints: dict[Name, Any] = Field(default_factory=dict, description="How to read its files, as for a dataset.")
    of: Name = Field(default="cases", description="What the files count: a named flow, or a state, of the model.")
    level: Text | None = Field(default=None, description="Follow the places of this column, and not the smallest.")
    places: Annotated[list[Text], Field(min_length=1)] | None = Field(default=None, description="Run only these.")
    pool: bool = Field(default=True, description="Whether the places inform each other's forecasts.")
    completeness: list[Annotated[float, Field(ge=0, le=2)] | None] | None = Field(
        default=None, max_length=400, description="As for a series. It serves until the files have shown the delays."
    )
    labels: dict[Name, LabelValue] = Field(default_factory=dict, max_length=24, description="Tags for each run.")
    webhook: (
        Annotated[
            Annotated[Text, TEXT] | Annotated[MonitorWebhook, OBJECT], by_shape("an address, or an object with a url")
        ]
        | None
    ) = Field(default=None, description="An address to call when a run ends.")

    @property
    def columns(self) -> list[str]:
        """Those of a file that the request reads beside the counts."""
        inputs = [source["column"] for source in (self.request.get("inputs") or {}).values() if "column" in source]
        return [*inputs, *self.request.get("covariates", ())]

    def hints_with(self, given: Hints) -> Hints:
        """An upload's own hints come first."""
        return read_hints(self.hints | given.model_dump(include=set(Hints.model_fields), exclude_defaults=True))


def read_hints(hints: dict[str, Any]) -> Hints:
    require_known("hints", hints, Hints.model_fields, "a hint")
    lists = {name for name, info in Hints.model_fields.items() if get_origin(info.annotation) is list}
    listed = {name: [value] if name in lists and isinstance(value, str) else value for name, value in hints.items()}
    return validate(Hints, listed, "hints")


def read_plan(document: Any, database: Database, organisation: str, settings: Settings) -> NewMonitor:
    """All that can be checked without counts."""
    plan = validate(Plan, document)
    read_hints(plan.hints)
    check_labels(plan.labels)
    try:
        model = _checked_model(plan, database, organisation, settings)
    except InvalidRequest as refusal:
        raise under("request", refusal) from None
    require_known("of", [plan.of], [*model.named_flows, *model.states, *model.derived], "a named flow or a state")
    only_new_alerts = isinstance(plan.webhook, MonitorWebhook) and plan.webhook.only is not None
    return NewMonitor(plan.name, plan.model_dump(), check_webhook(plan.webhook, settings), only_new_alerts)


def _checked_model(plan: Plan, database: Database, organisation: str, settings: Settings) -> Model:
    request = plan.request
    for name in (name for name in SUPPLIED if name in request):
        raise InvalidRequest.at(name, "A monitor supplies this itself.", "Remove it, and post files to its /data.")
    if request.get("kind", "estimate") != "estimate":
        raise InvalidRequest.at("kind", "A monitor runs estimates.", "Remove it, or post a batch instead.")
    read = _read_request(plan, database, organisation)
    if request.get("covariates") and not isinstance(request["covariates"], list):
        raise InvalidRequest.at(
            "covariates", "A monitor reads their values from its files.", "List the columns' names."
        )
    check_labels(read.labels)
    check_webhook(read.webhook, settings)
    return resolve(read.definition, read.parameters, read.initial_state, settings)


def _read_request(plan: Plan, database: Database, organisation: str) -> JobRequest:
    request = plan.request | {"observations": {"dataset": "any"}}
    if isinstance(name := request.get("model"), str) and (stored := find_stored(database, organisation, name)):
        request |= {"model": stored.definition}
    return read_request(request)
