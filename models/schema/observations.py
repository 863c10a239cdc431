"""The data of an estimate."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field

from models.errors import InvalidRequest, require_known, suggest
from models.language.model import Model
from models.limits import UNLIMITED, Limits
from models.periods import Cadence
from models.schema.job import Moment
from models.schema.reports import Reports
from models.timeline import Timeline, build_timeline
from models.validation import OBJECT, OTHER_OBJECT, Input, Name, Text, by_shape

SeriesType = Literal["state", "incidence", "cumulative"]
Observed = Annotated[float, Field(ge=-1e100, le=1e100)]


class Series(Input):
    """One observed quantity."""

    of: Name = Field(default="cases", description="A named flow, a state or a derived quantity.")
    type: SeriesType | None = Field(
        default=None,
        description="`incidence` counts a flow in each period, `cumulative` is its running total, and `state` is the "
        "level of a state or derived quantity. By default a flow is `incidence`, and anything else `state`.",
    )
    values: list[Observed | None] = Field(
        default_factory=list, description="One for each time. `null` is missing, never zero."
    )
    reports: Reports | None = Field(
        default=None, description="In place of `values`: the counts with the dates on which they were reported."
    )
    completeness: list[Annotated[float, Field(ge=0, le=2)] | None] | None = Field(
        default=None,
        description="Beside `values`: the usual share that has arrived, for each of the last periods, oldest first. "
        "`null` is incomplete by an unknown amount.",
    )

    def type_in(self, model: Model) -> SeriesType:
        return self.type or ("incidence" if self.of in model.named_flows else "state")

    def check(self, model: Model, field: str, length: int) -> None:
        levels = [*model.states, *model.derived]
        require_known(
            f"{field}.of", [self.of], [*levels, *model.named_flows], "a state, derived quantity or named flow"
        )
        if self.of in levels and self.type_in(model) != "state":
            flows = suggest(self.of, model.named_flows) if model.named_flows else "Give the flow a `name` in the model."
            fix = f"Use the type `state`, or observe a flow. {flows}"
            raise InvalidRequest.at(f"{field}.type", f"Only a flow can be counted, and {self.of} is a level.", fix)
        if self.of in model.named_flows and self.type == "state":
            fix = "Use the type `incidence` or `cumulative`."
            raise InvalidRequest.at(f"{field}.type", f"{self.of} is a flow, so it has no level.", fix)
        if len(self.values) != length:
            cause = f"There are {len(self.values)} values for {length} times."
            raise InvalidRequest.at(f"{field}.values", cause, "Give one for each time, with null where it is missing.")


class Observations(Input):
    """Series that share their times."""

    times: list[Moment] = Field(
        min_length=1,
        description="Rising numbers in the model's time unit, each the end of its counting interval; or calendar "
        "periods: ISO dates (first days), `2020-01`, `2020-W05`, or DHIS2 ids.",
    )
    start: Moment | None = Field(
        default=None,
        description="The time of the initial state, where `t` is 0. By default one interval before the first number, "
        "or the first period's first day.",
    )
    cadence: Cadence | None = Field(
        default=None, description="The length of the period that each date begins. By default their spacing tells."
    )
    as_of: Name | None = Field(
        default=None, description="Use only the `reports` that had arrived by this date. By default, all of them."
    )
    series: list[Series] = Field(min_length=1, description="What was observed.")

    def timeline(self, model: Model, limits: Limits = UNLIMITED) -> Timeline:
        return build_timeline(self.times, self.start, self.cadence, model.definition.time_unit, limits)

    def up_to(self, index: int, timeline: Timeline) -> Self:
        """As they stood when the observation with this index was the latest. `timeline` is that of them all."""
        series = [each.model_copy(update={"values": each.values[: index + 1]}) for each in self.series]
        # A few times may not show the cadence, or the length of the first interval.
        clock = {"cadence": timeline.periods[0].cadence} if timeline.periods else {"start": timeline.origin}
        return self.model_copy(update={"times": self.times[: index + 1], "series": series, **clock})

    def check(self, model: Model, limits: Limits) -> Timeline:
        limits.require("max_series", len(self.series), "observations.series", "Observe fewer series.")
        timeline = self.timeline(model, limits)
        for index, series in enumerate(self.series):
            field = f"observations.series[{index}]"
            series.check(model, field, len(self.times))
            if any(earlier.of == series.of for earlier in self.series[:index]):
                raise InvalidRequest.at(f"{field}.of", f"{series.of} is observed twice.", "Merge the two series.")
            if timeline.edges[1] == 0 and series.type_in(model) == "incidence" and series.values[0] is not None:
                fix = "Set it to the beginning of the first counting interval, or leave it out."
                raise InvalidRequest.at("observations.start", "The first count would cover no time.", fix)
        if all(value is None for series in self.series for value in series.values):
            raise InvalidRequest.at("observations.series", "Every value is missing.", "Give at least one number.")
        return timeline


class DatasetReference(Input):
    """Observations from an uploaded table. The gateway writes them into the request before it is queued."""

    dataset: Name = Field(description="The id of the dataset.")
    place: Text | None = Field(default=None, description="The place; not needed when the dataset has only one.")
    of: Name = Field(default="cases", description="What the dataset counts: a named flow, or a state, of the model.")
    as_of: Name | None = Field(
        default=None, description="As for written observations, if the dataset has report dates."
    )
    completeness: list[Annotated[float, Field(ge=0, le=2)] | None] | None = Field(
        default=None, description="As for a written series, if the dataset has no report dates."
    )


def _is_reference(value: Any) -> bool:
    return isinstance(value, DatasetReference) or (isinstance(value, dict) and ("dataset" in value or "place" in value))


ObservationSource = Annotated[
    Annotated[Observations, OBJECT] | Annotated[DatasetReference, OTHER_OBJECT],
    by_shape("an object with times and series, or with a dataset and a place", _is_reference),
]
