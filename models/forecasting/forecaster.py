"""Forecasts, from whatever can simulate the future."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from models.engine.jit import Floats
from models.errors import JobFailure
from models.forecasting.blend import Prediction, blend
from models.forecasting.pooling.member import with_loan
from models.forecasting.samples import coupled, samples_of
from models.forecasting.simulation import Change
from models.inference.draws import quantiles_of
from models.schema.forecast import (
    LEVELS,
    Forecast,
    ForecastMethod,
    ForecastSettings,
    Member,
)
from models.schema.pooling import Loan
from models.schema.reports import Samples
from models.timeline import Timeline

MOST_LOST = 0.01
"""The share of simulated futures that may overflow, and be left out."""


@dataclass(frozen=True)
class Paths:
    """Series by steps by draws."""

    means: Floats
    reports: Floats
    """With the noise of reporting."""
    kept: NDArray[np.bool_] | slice = field(default_factory=lambda: slice(None))
    """Which of the simulator's draws these are."""


class Simulator(Protocol):
    """A finished filter pass, from any step of which the model can run on."""

    names: Sequence[str]

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        """The steps of `future` after the first `known`, on the same random draws whatever the change."""

    def history(self, series: int, known: int) -> Floats | None:
        """The counts from which statistical forecasts may be made; None where only the model should speak."""

    def nowcast(self, series: int) -> Floats:
        """The final counts of the last steps that are still filling, as steps by draws."""


@dataclass(frozen=True)
class Forecasts:
    """Of every series."""

    predictions: list[Prediction]
    paths: Paths


def predict(
    simulator: Simulator, future: Timeline, known: int, method: ForecastMethod, loan: Loan | None = None
) -> Forecasts:
    """The `loan` is for the first series."""
    [paths] = finite_paths(simulator, future, known, [Change()])
    predictions = []
    for series, alone in enumerate(quantiles_of(paths.reports)):
        past, doubt = simulator.history(series, known) if method == "auto" else None, 0.0
        if past is not None and len(logged := np.log1p(simulator.nowcast(series))):
            past[-len(logged) :], doubt = np.expm1(np.median(logged, axis=1)), float(logged[-1].std())
        prediction = blend(alone, past, future.edges * future.days_per_unit, doubt)
        if loan is not None and past is not None and series == 0:
            prediction = with_loan(prediction, loan, is_whole=bool(np.all(paths.reports[0] % 1 == 0)))
        predictions.append(prediction)
    return Forecasts(predictions, paths)


def forecast(
    simulator: Simulator, timeline: Timeline, settings: ForecastSettings | None, loan: Loan | None = None
) -> tuple[dict[str, Forecast] | None, dict[str, Samples]]:
    """Without `settings`, the samples are those of the nowcast alone."""
    future, known = timeline.extended(settings.steps(timeline) if settings else 0), timeline.steps
    made = predict(simulator, future, known, settings.method, loan) if settings else None
    forecasts, samples = {}, {}
    for series, name in enumerate(simulator.names):
        draws = simulator.nowcast(series)
        if settings and made:
            prediction = made.predictions[series]
            forecasts[name] = Forecast(
                times=list(future.labels[known:]),
                levels=list(LEVELS),
                quantiles=prediction.blended.tolist(),
                method=settings.method,
                members=[Member(name=member, weight=weight) for member, weight in prediction.weights.items()],
                covariates={key: np.exp(effects).tolist() for key, effects in prediction.effects.items()},
            )
            draws = np.vstack([draws[:, made.paths.kept], coupled(made.paths.reports[series], prediction)])
        if len(draws):
            samples[name] = samples_of(draws, future.labels[-len(draws) :])
    return forecasts or None, samples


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
    return runs if kept.all() else [Paths(run.means[..., kept], run.reports[..., kept], kept) for run in runs]
