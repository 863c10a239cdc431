"""Forecasts, from whatever can simulate the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from models.engine.jit import Floats
from models.errors import JobFailure
from models.forecasting.blend import Prediction, blend
from models.forecasting.simulation import Change
from models.inference.draws import quantiles_of
from models.schema.forecast import (
    LEVELS,
    Forecast,
    ForecastMethod,
    ForecastSettings,
    Member,
)
from models.timeline import Timeline

MOST_LOST = 0.01
"""The share of simulated futures that may overflow, and be left out."""


@dataclass(frozen=True)
class Paths:
    """Series by steps by draws."""

    means: Floats
    reports: Floats
    """With the noise of reporting."""


class Simulator(Protocol):
    """A finished filter pass, from any step of which the model can run on."""

    names: Sequence[str]

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        """The steps of `future` after the first `known`, on the same random draws whatever the change."""

    def history(self, series: int, known: int) -> Floats | None:
        """The counts from which statistical forecasts may be made; None where only the model should speak."""


def predict(simulator: Simulator, future: Timeline, known: int, method: ForecastMethod) -> list[Prediction]:
    [paths] = finite_paths(simulator, future, known, [Change()])
    predictions = []
    for series, alone in enumerate(quantiles_of(paths.reports)):
        past = simulator.history(series, known) if method == "auto" else None
        predictions.append(blend(alone, past, future.edges * future.days_per_unit))
    return predictions


def forecast(simulator: Simulator, timeline: Timeline, settings: ForecastSettings) -> dict[str, Forecast]:
    future, known = timeline.extended(settings.steps(timeline)), timeline.steps
    return {
        name: Forecast(
            times=list(future.labels[known:]),
            levels=list(LEVELS),
            quantiles=prediction.blended.tolist(),
            method=settings.method,
            members=[Member(name=member, weight=weight) for member, weight in prediction.weights.items()],
        )
        for name, prediction in zip(simulator.names, predict(simulator, future, known, settings.method), strict=True)
    }


def finite_paths(simulator: Simulator, future: Timeline, known: int, changes: Sequence[Change]) -> list[Paths]:
    """The future under each change, on the draws that stay finite under all of them."""
    runs = [simulator.simulate(future, known, change) for change in changes]
    finite = np.all([np.isfinite(run.means + run.reports).all(axis=0) for run in runs], axis=0)
    kept = finite.all(axis=0)
    if kept.mean() < 1 - MOST_LOST:
        time = future.labels[known + int(np.argmax(~finite.all(axis=1)))]
        message = (
            f"The forecast overflowed from time {time} on. Use a shorter horizon, a milder scenario or the `auto` "
            "integrator, or check that the model cannot grow without bound."
        )
        raise JobFailure("diverged", message)
    return runs if kept.all() else [Paths(run.means[..., kept], run.reports[..., kept]) for run in runs]
