"""Exponential smoothing with a damped trend, on what is left after the weekday or yearly pattern."""

import numpy as np

from models import tuning
from models.engine.jit import Floats, compiled
from models.forecasting.history import HARMONICS, History, student_quantiles

# Every combination tried of how fast the level and the trend follow the data, and how much of the trend lasts a step.
_GRID = np.array(
    [
        (level, level * trend, damping)
        for level in (0.15, 0.3, 0.5, 0.7, 0.9, 1.0)
        for trend, damping in [
            (0.0, 0.0),
            *((trend, damping) for trend in (0.1, 0.3, 0.6) for damping in (0.6, 0.8, 0.92)),
        ]
    ]
)


def damped_trend(history: History) -> Floats | None:
    """Quantiles of log(1 + count), or None where the series is too short."""
    size = len(history.logged)
    if history.known[-tuning.SMOOTHED_PERIODS :].sum() < tuning.FEWEST_FOR_MEMBERS:
        return None
    pattern = _weekdays(history) if history.is_daily else _season(history)
    rest = (history.logged - pattern[:size])[-tuning.SMOOTHED_PERIODS :]
    # Errors at large counts cost the most, so they weigh more.
    weights = np.exp(history.logged[-tuning.SMOOTHED_PERIODS : -1] / 2) * history.known[-tuning.SMOOTHED_PERIODS :][1:]
    fits = _smooth(rest, weights / weights.sum(), _GRID)
    best = int(np.argmin(fits[:, 0]))
    (error, level, trend), (level_gain, trend_gain, damping) = fits[best], _GRID[best]
    lasting = np.cumsum(damping ** np.arange(1, history.ahead + 1))
    growth = np.sqrt(np.cumsum(np.append(1.0, level_gain + trend_gain * lasting[:-1]) ** 2))
    return student_quantiles(
        level + lasting * trend + pattern[size:],
        tuning.SCALE_PER_ABSOLUTE_ERROR * error * growth,
        tuning.SMOOTHING_TAIL,
    )


def _weekdays(history: History) -> Floats:
    """How far each weekday has lately stood from the week around it."""
    days = np.arange(3, len(history.logged) - 3)
    if len(days) < 14:
        return np.zeros(len(history.days))
    offsets = history.logged[days] - np.convolve(history.logged, np.ones(7) / 7, "valid")
    weights = 0.5 ** ((days[-1] - days) / tuning.WEEKDAY_HALF_LIFE)
    effects = np.bincount(days % 7, weights * offsets) / np.bincount(days % 7, weights)
    return np.resize(effects - effects.mean(), len(history.days))


def _season(history: History) -> Floats:
    """Fitted to the changes, so that a wandering level does not disturb it."""
    waves, changes = history.waves, np.diff(history.logged)
    design = np.diff(waves[: len(history.logged)], axis=0)
    penalty = np.diag((changes.var() + 1e-9) * tuning.SMOOTHING_WAVE_PRECISION * HARMONICS[: waves.shape[1]] ** 3)
    return np.asarray(waves @ np.linalg.solve(design.T @ design + penalty, design.T @ changes))


@compiled
def _smooth(values: Floats, weights: Floats, grid: Floats) -> Floats:
    """For each row of the grid: the weighted absolute error, and the last level and trend."""
    fits = np.zeros((len(grid), 3))
    for row in range(len(grid)):
        level, trend, total = values[0], 0.0, 0.0
        for step in range(1, len(values)):
            trend *= grid[row, 2]
            error = values[step] - level - trend
            level += trend + grid[row, 0] * error
            trend += grid[row, 1] * error
            total += weights[step - 1] * abs(error)
        fits[row, 0], fits[row, 1], fits[row, 2] = total, level, trend
    return fits
