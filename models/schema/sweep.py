"""The request and result of a `sweep` job."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue

from models.errors import InvalidRequest, printable, quoted, suggest
from models.limits import Limits
from models.schema.estimate import EstimateRequest, EstimationRequest
from models.schema.estimate_result import Metrics
from models.schema.job import JobResult, Note, Summary
from models.validation import Output, Text, validate

_VARIABLE = ("estimate", "filter", "initial_state", "integrator", "parameters", "population", "seed")
_DEEPEST_PATH = 4
# Checking a cell builds its model, so the gateway checks only this many. Any other bad cell fails alone when it runs.
_MOST_CELLS_CHECKED = 24


def _paths(key: str) -> list[str]:
    return [path.strip() for path in key.split(",")]


def _with_value(document: object, path: list[str], value: JsonValue) -> Any:
    if not path:
        return value
    fields = document if isinstance(document, dict) else {}
    if document is not None and not isinstance(document, dict):
        cause = f"{quoted(path[0])} is set inside something that is not an object."
        raise InvalidRequest.at("grid", cause, "Write that field as {name: value}, or vary it as a whole.")
    return fields | {path[0]: _with_value(fields.get(path[0]), path[1:], value)}


class SweepRequest(EstimationRequest):
    """Run an estimate for every combination of some settings, and rank them."""

    kind: Literal["sweep"] = Field(default="sweep", description="The kind of job.")
    grid: dict[Text, Annotated[list[JsonValue], Field(min_length=1)]] = Field(
        min_length=1,
        max_length=12,
        description="Values for fields of the request, by path: `filter.Q`, `filter.Q.I`, `filter.members`, "
        "`filter.method`, `parameters.beta`. Paths joined by commas move together. Cells are in the order of the "
        "sorted keys, with the last varying fastest.",
    )

    def combinations(self) -> Iterator[dict[str, JsonValue]]:
        keys = sorted(self.grid)
        return (dict(zip(keys, values, strict=True)) for values in product(*(self.grid[key] for key in keys)))

    def cell(self, settings: Mapping[str, JsonValue]) -> EstimateRequest:
        """The estimate at one combination. The model and the observations are shared, not copied."""
        document = {name: getattr(self, name) for name in EstimationRequest.model_fields.keys() - {"kind", *_VARIABLE}}
        document |= self.model_dump(include=set(_VARIABLE), exclude_unset=True)
        for key, value in settings.items():
            for path in _paths(key):
                document = _with_value(document, path.split("."), value)
        cell = validate(EstimateRequest, document)
        if cell.filter.method != "kf" and any("filter.method" in _paths(key) for key in settings):
            return cell.model_copy(update={"filter": cell.filter.model_copy(update={"linearize_at": None})})
        return cell

    def check(self, limits: Limits) -> None:
        self._check_paths()
        count = math.prod(map(len, self.grid.values()))
        limits.require("max_grid_size", count, "grid", "Use fewer values.")
        limits.require("max_result_values", 18 * count * len(self.data.series), "grid", "Use fewer values.")
        for settings in islice(self._telling_combinations(), _MOST_CELLS_CHECKED):
            self._checked_cell(settings, limits)
        cells = [self._checked_cell(settings) for settings in self.combinations()]
        model = cells[0].build_model()
        timeline = self.data.timeline(model)
        costs: dict[object, float] = {}
        work = 0.0
        for cell in cells:
            limits.require("max_members", cell.filter.ensemble_size or 0, "grid", "Use fewer members.")
            shape = (cell.filter.explicit, cell.filter.method, cell.filter.members, cell.integrator, *cell.estimated)
            costs[shape] = costs.get(shape) or cell.work(model, timeline)
            work += costs[shape]
        limits.require("max_work", work, "grid", "Use fewer cells or members.")

    def _check_paths(self) -> None:
        paths = sorted(path for key in self.grid for path in _paths(key))
        for index, path in enumerate(paths):
            if path.split(".")[0] not in _VARIABLE or path.count(".") >= _DEEPEST_PATH:
                choices = [f"filter.{name}" for name in type(self.filter).model_fields]
                choices += [f"parameters.{name}" for name in self.definition.parameters]
                named = [choice for choice in choices if choice.endswith(f".{path}")]
                fix = suggest(named[0] if named else path, choices)
                raise InvalidRequest.at("grid", f"{quoted(path)} is not a field that a sweep can vary.", fix)
            if any(f"{path}.".startswith(f"{earlier}.") for earlier in paths[max(0, index - 1) : index]):
                raise InvalidRequest.at("grid", f"{quoted(path)} is set twice.", "Give each field under one key.")

    def _telling_combinations(self) -> Iterator[dict[str, JsonValue]]:
        """The first cell, and its variations by the extremes of each range of numbers and by every other value."""
        first = next(self.combinations())
        yield first
        for key, values in sorted(self.grid.items()):
            numbers = sorted(value for value in values if isinstance(value, int | float))
            others = [value for value in values if not isinstance(value, int | float)]
            yield from (first | {key: value} for value in [*numbers[:1], *numbers[-1:], *others] if value != first[key])

    def _checked_cell(self, settings: Mapping[str, JsonValue], limits: Limits | None = None) -> EstimateRequest:
        """Without `limits`, only its types are checked. A fault in a value from the grid is reported there."""
        try:
            cell = self.cell(settings)
            if limits is not None:
                cell.check(limits)
        except InvalidRequest as error:
            keys = {f"{path}.": key for key in settings for path in _paths(key)}
            problems = []
            for problem in error.problems:
                key = next((key for path, key in keys.items() if f"{problem.field}.".startswith(path)), None)
                field = key and f"grid.{printable(key)}[{self.grid[key].index(settings[key])}]"
                problems.append(replace(problem, field=field or problem.field))
            raise InvalidRequest(*problems) from None
        return cell


class Axis(Output):
    """One key of the grid."""

    key: str = Field(description="As in the request.")
    values: list[JsonValue] = Field(description="As in the request.")


class SweepRow(Output):
    """One cell of the grid."""

    index: int = Field(description="Its place in `rows`, from 0.")
    settings: dict[str, JsonValue] = Field(description="The value of each key of the grid.")
    rank: int | None = Field(description="1 for the highest likelihood; null if the cell failed.")
    log_likelihood: float | None = Field(description="Sum of the one-step predictive log densities.")
    metrics: dict[str, Metrics] | None = Field(description="The errors of each series.")
    seconds: float = Field(description="The time that the cell took.")
    error: Note | None = Field(description="Why the cell failed, if it did.")


class SweepResult(JobResult):
    """Settings ranked by how well they predict."""

    kind: Literal["sweep"] = Field(default="sweep", description="The kind of job.")
    conclusion: Note = Field(description="Which settings to use, in one sentence.")
    axes: list[Axis] = Field(description="The keys of the grid, in order. The last varies fastest in `rows`.")
    rows: list[SweepRow] = Field(description="Every cell, in grid order.")
    best: SweepRow = Field(description="The cell with the highest one-step predictive likelihood.")
    best_by_filtered_error: SweepRow = Field(
        description="The cell that the error after each update would have chosen. It rewards copying the data."
    )

    def summary(self) -> Summary:
        summary = Summary(text=self.conclusion.message, log_likelihood=self.best.log_likelihood)
        if self.best.metrics:
            errors = next(iter(self.best.metrics.values())).one_step
            summary.mape, summary.rmse = errors.mape, errors.rmse
        return summary
