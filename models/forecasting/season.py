"""The peak and the total of a season, from joint draws of the rest of it, beside the spread of earlier seasons."""

import numpy as np
from scipy.special import stdtrit

from models import tuning
from models.engine.jit import Floats
from models.forecasting.forecaster import Simulator, predict
from models.forecasting.samples import coupled
from models.language.definition import YEAR
from models.observations.counts import Counts
from models.schema.forecast import LEVELS
from models.schema.pooling import Loan
from models.schema.season import SeasonFigure, SeasonOutlook

FIGURES = ("peak_time", "peak_size", "total")

_PER_YEAR = {"weekly": YEAR / 7, "biweekly": YEAR / 14, "monthly": 12.0}
# A season's gaps are bridged, unless they could hide its peak.
_MOST_MISSING = 0.2


def season_outlook(simulator: Simulator, counts: Counts, loan: Loan | None) -> SeasonOutlook | None:
    """None where there are too few earlier seasons."""
    timeline, known = counts.timeline, counts.timeline.steps
    if timeline.periods is None or (past := simulator.history(0, known)) is None:
        return None
    per_year, settled = _PER_YEAR[timeline.periods[0].cadence], counts.settled(0, past)
    length, (trough, peak) = round(per_year), _usual_turns(settled, per_year)
    first = known - int((known - trough) % per_year) % length
    starts = (first - round(years * per_year) for years in range(1, tuning.MOST_SEASONS + 1))
    earlier = [
        each for start in starts if start >= 0 and (each := figures_of(settled[start : start + length])) is not None
    ]
    if len(earlier) < tuning.FEWEST_SEASONS:
        return None
    future = timeline.extended(first + length - known)
    made = predict(simulator, future, known, "auto", loan)
    ahead = np.vstack([simulator.nowcast(0)[:, made.paths.kept], coupled(made.paths.reports[0], made.predictions[0])])
    so_far = np.repeat(_bridged(past)[: future.steps - len(ahead), None], ahead.shape[1], axis=1)
    drawn = np.quantile(_figures(np.vstack([so_far, ahead])[first:]), LEVELS, axis=1, method="inverted_cdf").T
    usual = _spread(np.array(earlier).T, np.nan_to_num(settled[first:]), length)
    figures = (
        SeasonFigure(quantiles=ours.tolist(), past=theirs.tolist()) for ours, theirs in zip(drawn, usual, strict=True)
    )
    return SeasonOutlook(
        times=list(future.labels[first:]),
        elapsed=known - first,
        days_to_usual_peak=round(((peak - trough) % per_year - (known - first)) * YEAR / per_year),
        past_seasons=len(earlier),
        levels=list(LEVELS),
        **dict(zip(FIGURES, figures, strict=True)),
    )


def with_outcome(outlook: SeasonOutlook, outcomes: Floats, known: int) -> SeasonOutlook:
    """`outcomes` has each step's final count, of which the outlook knew the first `known`."""
    season = outcomes[known - outlook.elapsed :][: len(outlook.times)]
    if len(season) == len(outlook.times) and (figures := figures_of(season)) is not None:
        for name, figure in zip(FIGURES, figures.tolist(), strict=True):
            getattr(outlook, name).observed = figure
    return outlook


def figures_of(season: Floats) -> Floats | None:
    return None if np.isnan(season).mean() > _MOST_MISSING else _figures(_bridged(season))


def _figures(paths: Floats) -> Floats:
    return np.array([paths.argmax(axis=0), paths.max(axis=0), paths.sum(axis=0)])


def _bridged(counts: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(counts))
    return np.asarray(np.interp(np.arange(len(counts)), known, counts[known]))


def _usual_turns(counts: Floats, per_year: float) -> tuple[int, int]:
    """The first steps at which two yearly waves through log(1 + count) are lowest and highest."""
    angles = np.outer(np.arange(max(len(counts), round(per_year))), [1, 2]) * 2 * np.pi / per_year
    waves, known = np.c_[np.ones(len(angles)), np.cos(angles), np.sin(angles)], np.flatnonzero(~np.isnan(counts))
    usual = waves[: round(per_year)] @ np.linalg.lstsq(waves[known], np.log1p(counts[known]))[0]
    return int(usual.argmin()), int(usual.argmax())


def _spread(earlier: Floats, so_far: Floats, length: int) -> Floats:
    """Student's prediction intervals for one more season, on the log scale for counts, which cannot undo `so_far`."""
    seasons, scaled = earlier.shape[1], np.vstack([earlier[:1], np.log1p(earlier[1:])])
    reach = np.sqrt(1 + 1 / seasons) * stdtrit(seasons - 1, LEVELS)
    time, *sizes = scaled.mean(axis=1)[:, None] + scaled.std(axis=1, ddof=1)[:, None] * reach
    # Three seasons' tails are so heavy that they would reach past any population.
    ceilings = tuning.LARGEST_SEASON * (earlier[1:].max(axis=1, keepdims=True) + 1)
    floors = [[so_far.max(initial=0)], [so_far.sum()]]
    return np.vstack([time.clip(0, length - 1), np.maximum(np.minimum(np.expm1(sizes), ceilings), floors)]).round()
