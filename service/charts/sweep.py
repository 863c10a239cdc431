"""A sweep as heat maps: the last key of the grid across, and every combination of the others down."""

import json
import math
from collections.abc import Sequence
from itertools import product
from typing import Literal

from pydantic import JsonValue

from models.schema.sweep import SweepResult, SweepRow
from service.charts.shapes import Chart, HeatMap
from service.languages import Language


def sweep_charts(result: SweepResult, say: Language) -> dict[str, Chart]:
    *down, across = result.axes
    rows = [" | ".join(setting(value, say) for value in each) for each in product(*(axis.values for axis in down))]
    columns = [setting(value, say) for value in across.values]
    row_label, x_label = " | ".join(key_name(axis.key) for axis in down), key_name(across.key)
    if not down:
        rows, columns, row_label, x_label = columns, [""], x_label, ""

    def heat_map(values: list[float | None], best: SweepRow, title: str) -> HeatMap:
        texts = [say("failed") if value is None else say.number(value, _spec(value)) for value in values]
        return HeatMap(rows, columns, _shades(values, values[best.index]), texts, best.index, title, row_label, x_label)

    panels = [
        heat_map([row.log_likelihood for row in result.rows], result.best, say("Log-likelihood: choose by this")),
        heat_map(
            [error_of(row, "filtered") for row in result.rows],
            result.best_by_filtered_error,
            say("RMSE after each update"),
        ),
    ]
    caption = say(
        "Darker is better, and the best cell is outlined. The error after each update rewards copying the data."
    )
    return {"sweep": Chart(say("Every setting"), caption, panels, columns=2 if len(columns) <= 4 else 1)}


def error_of(row: SweepRow, stage: Literal["one_step", "filtered"]) -> float | None:
    """The RMSE; of several series its geometric mean, which is what the sweep itself compares."""
    errors = [getattr(each, stage).rmse or 0.0 for each in (row.metrics or {}).values()]
    return math.prod(float(error ** (1 / len(errors))) for error in errors) if errors else None


def key_name(key: str) -> str:
    return " = ".join(path.strip().removeprefix("filter.").removeprefix("parameters.") for path in key.split(","))


def setting(value: JsonValue, say: Language) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return say.number(value)
    return value if isinstance(value, str) else json.dumps(value)


def _spec(value: float) -> str:
    return ".1e" if abs(value) >= 1e6 else ",.0f" if abs(value) >= 1000 else ".4g" if abs(value) >= 10 else ".2g"


def _shades(values: Sequence[float | None], best: float | None) -> list[float | None]:
    """On a log scale of the gap to the best, since one hopeless cell would make all the others look alike."""
    gaps = [None if value is None or best is None else math.log1p(abs(value - best)) for value in values]
    widest = max(filter(None, gaps), default=1.0)
    return [None if gap is None else 1 - gap / widest for gap in gaps]
