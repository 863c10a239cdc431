"""Inputs and events as a request gives them, and their checks."""

import calendar
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.errors import InvalidRequest, quoted, require_known, suggest
from models.language.definition import DAYS_PER_UNIT, YEAR, EventDefinition, ModelDefinition, Value
from models.language.expression import TIME, evaluate, names_in
from models.language.model import Model
from models.language.schedule import Course, Occurrences, Schedule
from models.limits import Limits
from models.periods import Cadence
from models.timeline import Timeline
from models.validation import NUMBER, OBJECT, OTHER_OBJECT, TEXT, Input, Name, by_shape

When = Annotated[
    Annotated[float, Field(ge=-1e15, le=1e15), NUMBER] | Annotated[Name, TEXT],
    by_shape("a number or a calendar period"),
]
Between = Literal["step", "linear"]

_MONTH = DAYS_PER_UNIT["month"]
_DAYS: dict[Cadence, float] = {
    "daily": 1,
    "weekly": 7,
    "biweekly": 14,
    "monthly": _MONTH,
    "quarterly": 3 * _MONTH,
    "yearly": YEAR,
}
# The run itself looks at every occurrence; this many keep the check before it quick.
_OCCURRENCES_TRIED = 40


class InputPath(Input):
    """A parameter's values over time. Before the first, it has its own value; after the last, it keeps that."""

    times: list[When] = Field(min_length=1, description="Rising numbers or dates, like the observations' times.")
    values: list[Annotated[float, Field(ge=-1e100, le=1e100)] | None] = Field(
        description="One for each time. A `null` is passed over, as if its time were not listed."
    )
    between: Between = Field(
        default="step", description="`step` holds each value from its time on; `linear` joins them with lines."
    )

    def course(self, clock: Timeline, bounds: tuple[float, float], field: str) -> Course:
        if len(self.values) != len(self.times):
            cause = f"There are {len(self.values)} values for {len(self.times)} times."
            raise InvalidRequest.at(f"{field}.values", cause, "Give one for each time.")
        times, values = _rising(self.times, clock, f"{field}.times"), np.array(self.values, dtype=float)
        if len(outside := np.flatnonzero((values < bounds[0]) | (values > bounds[1]))):
            cause = f"{values[outside[0]]:g} is outside the parameter's range, {bounds[0]:g} to {bounds[1]:g}."
            fix = "Give a value in that range" + (", such as 0.65 for 65%." if bounds[1] == 1 else ".")
            raise InvalidRequest.at(f"{field}.values[{outside[0]}]", cause, fix)
        times, values = times[~np.isnan(values)], values[~np.isnan(values)]
        if not len(values):
            raise InvalidRequest.at(f"{field}.values", "Every value is missing.", "Give at least one number.")
        slopes = np.append(np.diff(values) / np.diff(times), 0.0) * (self.between == "linear")
        return Course(times, values, slopes)


class ColumnInput(Input):
    """An input from the dataset of the observations. The gateway writes it into the request before it is queued."""

    column: Name = Field(description="The column's heading.")
    between: Between = Field(default="step", description="As for a written input.")


def _is_column(value: Any) -> bool:
    return isinstance(value, ColumnInput) or (isinstance(value, dict) and "column" in value)


InputSource = Annotated[
    Annotated[InputPath, OBJECT] | Annotated[ColumnInput, OTHER_OBJECT],
    by_shape("an object with times and values, or with a column", _is_column),
]


class Event(Input):
    """An instant change of states, such as a drug round. What is observed at that instant comes first."""

    name: Name = Field(default="event", description="What to call it, or the name of an event that the model defines.")
    at: list[When] | None = Field(default=None, description="Its times, rising: numbers or dates.")
    start: When | None = Field(default=None, alias="from", description="In place of `at`: its first time.")
    every: (
        Annotated[
            Annotated[float, Field(ge=1e-15, le=1e15), NUMBER] | Annotated[Cadence, TEXT],
            by_shape("a length of time, or a word such as yearly"),
        ]
        | None
    ) = Field(default=None, description="The time between them, in the model's unit or as a word such as `yearly`.")
    until: When | None = Field(default=None, description="The latest time; by default it goes on to the job's end.")
    set: dict[Name, Value] | None = Field(
        default=None,
        min_length=1,
        description="Each state's new value, all from the old ones. Not needed if the model defines the event.",
    )

    def occurrences(self, clock: Timeline, limits: Limits, field: str) -> NDArray[np.float64]:
        if self.at is not None and (self.start, self.every, self.until) == (None, None, None):
            limits.require("max_events", len(self.at), f"{field}.at", "Give fewer times.")
            return _rising(self.at, clock, f"{field}.at")
        if self.at is not None or self.start is None or self.every is None:
            raise InvalidRequest.at(field, "Its times are not clear.", "Give either `at`, or `from` and `every`.")
        first = clock.time_of(self.start, f"{field}.from")
        last = math.inf if self.until is None else clock.time_of(self.until, f"{field}.until")
        if last < first:
            raise InvalidRequest.at(f"{field}.until", "It is before `from`.", "Swap them, or leave it out.")
        every = _DAYS[self.every] / clock.days_per_unit if isinstance(self.every, str) else self.every
        last = min(last, clock.edges[-1] + every)
        limits.require("max_events", (last - first) / every, f"{field}.every", "Repeat it less often, or set `until`.")
        counts, months = np.arange(max(0, (last - first) // every + 2)), every * clock.days_per_unit / _MONTH
        times = first + every * counts
        if isinstance(clock.origin, date) and months >= 1 and math.isclose(months, round(months)):
            # On the same day of the month, so that it keeps its order with the observations.
            day = clock.origin + timedelta(days=round(first * clock.days_per_unit))
            days = [(_months_later(day, round(months) * int(count)) - clock.origin).days for count in counts]
            times = np.array(days, dtype=float) / clock.days_per_unit
        return np.asarray(times[times <= last + slack_of(clock)])


Inputs = Annotated[dict[Name, InputSource], Field(max_length=50)]
Events = Annotated[list[Event], Field(max_length=100)]


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    year = min(year, date.max.year)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def _rising(moments: Sequence[float | str], clock: Timeline, field: str) -> NDArray[np.float64]:
    times = np.array([clock.time_of(moment, f"{field}[{index}]") for index, moment in enumerate(moments)], dtype=float)
    if len(unordered := np.flatnonzero(np.diff(times) <= 0)):
        fix = "Sort the times, and give each once."
        raise InvalidRequest.at(f"{field}[{unordered[0] + 1}]", "It is not after the time before it.", fix)
    return times


def slack_of(clock: Timeline) -> float:
    return 1e-12 * float(clock.edges[-1]) + (0.0 if isinstance(clock.origin, date) else 1e-14 * abs(clock.origin))


def with_events(definition: ModelDefinition, events: Mapping[str, Event]) -> ModelDefinition:
    """With what these events set, by their field, and without the model's own events that nothing uses."""
    defined = {field: EventDefinition(set=event.set) for field, event in events.items() if event.set}
    named = {event.name for event in events.values() if not event.set}
    named |= {definition.target.event} if definition.target else set()
    own = {name: each for name, each in definition.events.items() if name in named}
    return definition.model_copy(update={"events": own | defined})


def courses_of(
    inputs: Mapping[str, InputPath | ColumnInput], model: Model, clock: Timeline, limits: Limits, root: str = ""
) -> dict[str, Course]:
    field, courses = f"{root}inputs", {}
    require_known(field, inputs, model.parameters, "a parameter of the model")
    fix = "Give fewer inputs or times, or give the inputs the same times."
    for name, given in sorted(inputs.items()):
        if isinstance(given, ColumnInput):
            cause, fix = "There is no dataset to read it from.", "Name one in `observations`, or give times and values."
            raise InvalidRequest.at(f"{field}.{name}.column", cause, fix)
        limits.require("max_input_values", len(given.times) * len(inputs), field, fix)
        courses[name] = given.course(clock, model.bounds(name), f"{field}.{name}")
    times = np.unique(np.concatenate([np.zeros(0), *(course.times for course in courses.values())]))
    limits.require("max_input_values", len(times) * len(inputs), field, fix)
    return courses


def occurrences_of(
    events: Sequence[Event],
    defined: Iterable[str],
    clock: Timeline,
    limits: Limits,
    root: str = "",
    earlier: Iterable[Occurrences] = (),
) -> tuple[Occurrences, ...]:
    """An event without `set` does what the `earlier` one of its name does, or else the one that is `defined`."""
    keys = {name: name for name in defined} | {each.name: each.key for each in earlier}
    found, count = [], 0
    for index, event in enumerate(events):
        field = f"{root}events[{index}]"
        if not event.set and event.name not in keys:
            cause = f"It has no `set`, and the model defines no event {quoted(event.name)}."
            fix = 'Give each changed state its new value, as in "set": {"I": "0.4 * I"}.'
            raise InvalidRequest.at(field, cause, f"{fix} {suggest(event.name, keys)}" if keys else fix)
        times = event.occurrences(clock, limits, field)
        limits.require("max_events", count := count + len(times), f"{root}events", "Give fewer times.")
        found.append(Occurrences(event.name, field if event.set else keys[event.name], field, times))
    return tuple(found)


def negative_state(field: str, state: str) -> InvalidRequest:
    fix = f"Take no more than there is: write the amount as a share of {state}, or as min(amount, {state})."
    return InvalidRequest.at(f"{field}.set.{state}", f"The event makes {state} negative.", fix)


def check_outcomes(model: Model, schedule: Schedule) -> None:
    """Refuses an event that leaves a state negative whatever the states were. A run finds those that depend on them."""
    everyone = sum(map(abs, model.initial_state.values())) or 1.0
    if model.equations or any(flow.source is None and flow.target for flow in model.flows):
        everyone *= 1e6
    for event in schedule.events:
        changes = {state: new for state, new in model.events[event.key].items() if model.bounds(state)[0] >= 0}
        used = names_in(changes.values())
        inputs = {
            name: np.nan_to_num(course.pieces(event.times, schedule.slack)[0], nan=model.parameters[name])
            for name, course in schedule.courses.items()
            if name in used
        }
        extremes = [pick(each) for each in inputs.values() if len(each) for pick in (np.argmin, np.argmax)]
        for index in [*map(int, extremes), *range(min(1, len(event.times)))][:_OCCURRENCES_TRIED]:
            then = model.constants | {name: each[index] for name, each in inputs.items()} | {TIME: event.times[index]}
            for state, new in changes.items():
                fullest = dict.fromkeys(model.states, everyone)
                alone = dict.fromkeys(model.states, 1e-9 * everyone) | {state: everyone}
                [first], *others = (evaluate([new], then | each) for each in (model.initial_state, fullest, alone))
                if not first > 0 and all(value < 0 for [value] in others):
                    raise negative_state(event.field, state)
