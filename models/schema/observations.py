"""The data of an estimate."""

from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from models.errors import InvalidRequest, quoted, require_known, suggest
from models.language.definition import FlowDefinition, ModelDefinition
from models.language.expression import TIME, evaluate, symbol
from models.language.model import Model
from models.language.parser import NAME, RESERVED
from models.limits import UNLIMITED, Limits
from models.periods import Cadence
from models.schema.job import Moment
from models.schema.reports import Reports, last_day_of
from models.timeline import Timeline, build_timeline
from models.validation import OBJECT, OTHER_OBJECT, Input, Name, Text, by_shape, with_nulls

SeriesType = Literal["state", "incidence", "cumulative"]
Observed = Annotated[float, Field(ge=-1e100, le=1e100)]
_BY_TIME = ("tested", "sd", "covers")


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
    name: Name | None = Field(
        default=None,
        description="What results call it; by default `of`. Two sources for one flow need a name to tell them apart, "
        "and each has its own reported share and noise.",
    )
    tested: list[Annotated[float, Field(ge=0, le=1e12)] | None] | None = Field(
        default=None,
        description="How many were examined, for each time. `values` are then the positives, `of` is a share, and "
        "results give shares.",
    )
    sd: list[Annotated[float, Field(gt=0, le=1e50)] | None] | None = Field(
        default=None, description="The standard deviation of each value's noise, where it is known."
    )
    covers: list[Annotated[int, Field(ge=1, le=10**9)] | None] | None = Field(
        default=None, description="How many periods each value counts, ending with its own; by default 1."
    )

    @property
    def has_own_noise(self) -> bool:
        pairs = zip(self.values, self.sd or (), strict=False)
        return self.tested is not None or (self.sd is not None and all(sd or value is None for value, sd in pairs))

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
        self._check_lateness(model, field, length)
        if self.reports is None and len(self.values) != length:
            cause = f"There are {len(self.values)} values for {length} times."
            raise InvalidRequest.at(f"{field}.values", cause, "Give one for each time, with null where it is missing.")
        for name in _BY_TIME:
            if (given := getattr(self, name)) is not None and len(given) != length:
                cause = f"There are {len(given)} values for {length} times."
                raise InvalidRequest.at(
                    f"{field}.{name}", cause, "Give one for each time, with null where there is none."
                )
        if self.tested is not None:
            self._check_survey(self.tested, model, field)
        if self.sd is not None and self.type_in(model) == "cumulative":
            fix = "Give the count of each period, with the type `incidence`."
            raise InvalidRequest.at(f"{field}.sd", "Totals are differenced, which changes their noise.", fix)

    def _check_survey(self, tested: list[float | None], model: Model, field: str) -> None:
        level = model.derived.get(self.of, symbol(self.of))
        known = model.constants | model.initial_state | {TIME: 0.0}
        if self.of in model.named_flows or not 0 <= evaluate([level], known)[0] <= 1:
            fix = 'Observe a derived quantity between 0 and 1, such as "prevalence": "I / N".'
            raise InvalidRequest.at(f"{field}.of", f"With `tested` it must be a share, and {self.of} is not.", fix)
        if self.sd is not None:
            raise InvalidRequest.at(f"{field}.sd", "The number tested already gives the noise.", "Keep one of the two.")
        for index, (positives, examined) in enumerate(zip(self.values, tested, strict=True)):
            if positives is not None and examined is None:
                cause, fix = "There are positives, but no number tested.", "Give it, or set the value to null."
                raise InvalidRequest.at(f"{field}.tested[{index}]", cause, fix)
            if positives is not None and not (0 <= positives <= (examined or 0) and positives == round(positives)):
                cause = f"{positives:g} cannot be the number positive among {examined:g} tested."
                fix = "Give the count of positives, not a share, and check that the two lists are not swapped."
                raise InvalidRequest.at(f"{field}.values[{index}]", cause, fix)
        if not any(examined and value is not None for value, examined in zip(self.values, tested, strict=True)):
            raise InvalidRequest.at(f"{field}.tested", "Nobody was tested.", "Give at least one survey.")

    def check_covers(self, model: Model, timeline: Timeline, field: str) -> None:
        if self.covers is None:
            return
        if self.type_in(model) != "incidence" or self.reports is not None:
            fix = "Remove it, or give `values` of a flow with the type `incidence`."
            raise InvalidRequest.at(f"{field}.covers", "Only a count can cover several periods.", fix)
        counted = -1
        for index, (step, value, covers) in enumerate(zip(timeline.reported, self.values, self.covers, strict=True)):
            if value is not None and (covers or 1) > step - counted:
                before = "the value before it" if counted >= 0 else "the start"
                cause = f"It covers {covers} periods, but only {step - counted} have passed since {before}."
                fix = "A value is dated by the last period that it counts. Check `cadence`, or set an earlier `start`."
                raise InvalidRequest.at(f"{field}.covers[{index}]", cause, fix)
            counted = counted if value is None else step

    def _check_lateness(self, model: Model, field: str, length: int) -> None:
        if self.reports is None and self.completeness is None:
            return
        field += ".completeness" if self.reports is None else ".reports"
        if self.type_in(model) != "incidence":
            cause = "Only counts of a flow in each period can still be arriving."
            raise InvalidRequest.at(field, cause, "Observe a flow such as `cases`, with the type `incidence`.")
        if self.reports is not None and (self.values or self.completeness is not None):
            cause = "`reports` stand in place of `values` and `completeness`."
            raise InvalidRequest.at(field, cause, "Keep either the reports or the values.")
        if len(self.completeness or ()) > length:
            cause = f"There are {len(self.completeness or ())} shares for {length} times."
            raise InvalidRequest.at(field, cause, "Give one for each of the last periods that are still filling.")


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
    holidays: list[Name] = Field(
        default_factory=list,
        max_length=10_000,
        description="Dates, past and coming, on which counts may be unusual. Automatic mode learns by how much.",
    )

    def by_name(self) -> Self:
        """With each series observing the quantity that `with_sources` adds for its name."""
        if not any(each.name for each in self.series):
            return self
        series = [each.model_copy(update={"of": each.name or each.of, "name": None}) for each in self.series]
        return self.model_copy(update={"series": series})

    def with_sources(self, definition: ModelDefinition) -> ModelDefinition:
        """The model, with a copy of what each named series observes."""
        for index, series in enumerate(self.series):
            name, of, field = series.name, series.of, f"observations.series[{index}]"
            if name is None or name == of:
                continue
            levels, flows = [*definition.states, *definition.derived], [f.name for f in definition.flows if f.name]
            require_known(f"{field}.of", [of], [*levels, *flows], "a state, derived quantity or named flow")
            if not NAME.fullmatch(name) or name in {*levels, *flows, *definition.parameters, *RESERVED}:
                fix = "Use letters, digits and underscores, and a name that nothing else has."
                raise InvalidRequest.at(f"{field}.name", f"{quoted(name)} cannot name a series.", fix)
            copies = [FlowDefinition(name=name, rate=flow.rate) for flow in definition.flows if flow.name == of]
            # The model's reported share belongs to the first source, unless another goes by the flow's own name.
            inherits = of in definition.reporting and not any(
                each.of == of and (place < index or each.name in (None, of)) for place, each in enumerate(self.series)
            )
            update = {
                "flows": [*definition.flows, *copies],
                "derived": definition.derived | ({} if copies else {name: of}),
                "reporting": definition.reporting | ({name: definition.reporting[of]} if inherits else {}),
            }
            definition = definition.model_copy(update=update)
        return definition

    def holiday_times(self, timeline: Timeline) -> list[float]:
        """When each begins, on the model's clock."""
        return sorted({timeline.time_of(day, f"observations.holidays[{i}]") for i, day in enumerate(self.holidays)})

    def timeline(self, model: Model, limits: Limits = UNLIMITED) -> Timeline:
        return build_timeline(self.times, self.start, self.cadence, model.definition.time_unit, limits)

    @property
    def as_of_day(self) -> int | None:
        return None if self.as_of is None else last_day_of(self.as_of, "observations.as_of")

    @property
    def report_days(self) -> tuple[int, int] | None:
        """The day numbers of the first report and of `as_of`, or else of the last report."""
        dates = [each.reports.rows.reported for each in self.series if each.reports and each.reports.values]
        if not dates:
            return None
        return int(min(map(np.min, dates))), self.as_of_day or int(max(map(np.max, dates)))

    def as_values(self, timeline: Timeline) -> list[Series]:
        """The series, with any reports also added up into `values`."""
        return [
            each.model_copy(
                update={"values": with_nulls(each.reports.counts(timeline, self.as_of_day)[timeline.reported])}
            )
            if each.reports
            else each
            for each in self.series
        ]

    def up_to(self, index: int, timeline: Timeline, days_later: int = 0) -> Self:
        """As they stood when the period of this index ended, or some days later. `timeline` is that of them all."""
        series, cut = [], len(self.times) - index - 1
        for each in self.series:
            shares = each.completeness and each.completeness[: max(0, len(each.completeness) - cut)]
            lists = {name: getattr(each, name) and getattr(each, name)[: index + 1] for name in ("values", *_BY_TIME)}
            series.append(each.model_copy(update=lists | {"completeness": shares}))
        # A few times may not show the cadence, or the length of the first interval.
        clock: dict[str, object] = (
            {"cadence": timeline.periods[0].cadence} if timeline.periods else {"start": timeline.origin}
        )
        if dates := self.report_days:
            day = max(int(timeline.day_numbers[timeline.reported[index] + 1]) - 1 + days_later, dates[0])
            clock["as_of"] = date.fromordinal(min(day, dates[1])).isoformat()
        return self.model_copy(update={"times": self.times[: index + 1], "series": series, **clock})

    def check(self, model: Model, limits: Limits) -> Timeline:
        limits.require("max_series", len(self.series), "observations.series", "Observe fewer series.")
        timeline = self.timeline(model, limits)
        for index, series in enumerate(self.series):
            field = f"observations.series[{index}]"
            series.check(model, field, len(self.times))
            series.check_covers(model, timeline, field)
            if series.reports is not None:
                if timeline.periods is None:
                    fix = "Give `times` as dates or calendar periods."
                    raise InvalidRequest.at(f"{field}.reports", "Reports need a calendar.", fix)
                series.reports.check(timeline, limits, f"{field}.reports")
            if any(earlier.of == series.of for earlier in self.series[:index]):
                raise InvalidRequest.at(
                    f"{field}.of", f"{series.of} is observed twice.", "Give each source its own `name`."
                )
            if timeline.edges[1] == 0 and series.type_in(model) == "incidence" and series.values[0] is not None:
                fix = "Set it to the beginning of the first counting interval, or leave it out."
                raise InvalidRequest.at("observations.start", "The first count would cover no time.", fix)
        self.holiday_times(timeline)
        if self.as_of is not None and not any(series.reports for series in self.series):
            cause = "It chooses among dated reports, and no series has any."
            raise InvalidRequest.at("observations.as_of", cause, "Remove it, or give a series as `reports`.")
        if (dates := self.report_days) and dates[1] < dates[0]:
            cause = f"Nothing had been reported by then: the first report is of {date.fromordinal(dates[0])}."
            raise InvalidRequest.at("observations.as_of", cause, "Choose a later date, or leave it out.")
        if all(value is None for series in self.as_values(timeline) for value in series.values):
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
