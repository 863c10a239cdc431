"""One pass through a panel's steps, which gives each origin's forecasts from nothing later in any place."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models import tuning
from models.context import Progress
from models.engine.jit import Floats
from models.forecasting.pooling.features import Features
from models.forecasting.pooling.panel import Panel
from models.forecasting.pooling.regression import Regression


@dataclass(frozen=True)
class Lesson:
    """At one step. The fields are those of a `Loan`, with the places along the last axis."""

    step: int
    places: NDArray[np.intp]
    peers: NDArray[np.intp]
    weights: Floats
    centres: Floats
    scales: Floats
    effects: dict[str, Floats]
    """Only of the covariates that have earned a say."""


def lessons(
    panel: Panel, origins: Collection[int], horizon: int, progress: Progress = lambda _: None
) -> Iterator[Lesson]:
    places, memory = len(panel.counts), 0.5 ** (panel.step_years / tuning.POOL_HALF_LIFE_YEARS)
    now, change, spread = Features(panel, memory), np.zeros(places), np.ones(places)
    regressions = [
        Regression(steps + 1, places, len(panel.covariates), memory, panel.step_years)
        for steps in range(max(horizon, tuning.EVIDENCE_STEPS))
    ]
    for step in range(max(origins) + 1):
        progress(step / panel.counts.shape[1])
        now.advance(change, spread)
        for regression in regressions:
            regression.advance(now, regressions[0])
        change, spread = regressions[0].latest.change, regressions[0].latest.spread
        if step in origins:
            years = [
                np.sum(~np.isnan(each[:, : step + 1]).all(axis=0)) * panel.step_years
                for each in panel.covariates.values()
            ]
            yield _lesson(panel, now, regressions[:horizon], _credence(regressions[: tuning.EVIDENCE_STEPS], years))


def _credence(regressions: Sequence[Regression], years: Sequence[float]) -> Floats:
    """From 0 to 1 for each covariate, by the z-score of its past effects."""
    scores = np.mean([each.agreement / np.sqrt(each.agreement_variance + 1e-9) for each in regressions], axis=0)
    scores -= np.interp(years, tuning.CLIMATE_YEARS, (tuning.YOUNG_COVARIATE, 0.0))
    return np.asarray(np.interp(scores, tuning.COVARIATE_EVIDENCE, (0.0, 1.0)))


def _lesson(panel: Panel, now: Features, regressions: Sequence[Regression], credence: Floats) -> Lesson:
    issued, has_counts = [each.latest for each in regressions], now.seen > 0
    others = has_counts.sum() - has_counts
    # Of a place whose last counts are missing or unfinished, its own model knows more.
    heed = now.freshness * (others > 0) * np.interp(now.step, tuning.POOL_FIRST_STEPS, (0.0, 1.0))
    effects = np.stack([each.effects for each in issued], axis=1)
    return Lesson(
        step=now.step,
        places=others,
        peers=now.peers.closest(now.say).T,
        weights=heed * (tuning.DAILY_POOLED_WEIGHT if panel.is_daily else tuning.POOLED_WEIGHT),
        centres=now.latest + np.array([each.change for each in issued]),
        scales=tuning.POOLED_SCALE * np.array([each.spread for each in issued]),
        effects={
            name: share * own for name, share, own in zip(panel.covariates, credence, effects, strict=True) if share
        },
    )
