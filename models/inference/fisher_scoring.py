"""Finds the most probable settings by Fisher scoring, with Levenberg-Marquardt damping.

A filter's one-step means and variances give the information matrix from first derivatives alone. So a round costs one
pass for each setting, a few rounds suffice, and the last matrix is also the uncertainty of the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.engine.jit import Floats
from models.tuning import SETTLED_GAIN, STALLED_GAIN

_NUDGE = 1e-4
_MOST_ROUNDS = 40
_MOST_RETRIES = 6
_LONGEST_MOVE = 1.5


@dataclass(frozen=True)
class Predictions:
    """One pass. The arrays have a value for each observation."""

    log_likelihood: float
    means: Floats
    variances: Floats


Objective = Callable[[Floats], Predictions | None]
"""From the settings, in standard deviations from the centre of their priors. None where the filter breaks down."""


@dataclass(frozen=True)
class Mode:
    point: Floats
    log_posterior: float
    information: Floats
    """That of the data alone. The priors add the identity."""
    settled: bool

    @property
    def precision(self) -> Floats:
        return self.information + np.eye(len(self.point))


def log_posterior(point: Floats, predictions: Predictions | None) -> float:
    return -math.inf if predictions is None else predictions.log_likelihood - float(point @ point) / 2


def scan(objective: Objective, point: Floats, axes: range) -> tuple[Floats, Predictions | None]:
    """Long strides along each axis in turn, for as long as they help, since a prior may be far from the data."""
    predictions = objective(point)
    for axis in axes:
        for stride in (_LONGEST_MOVE, -_LONGEST_MOVE):
            before = point
            for _ in range(3):
                trial = point + stride * np.eye(len(point))[axis]
                if not log_posterior(trial, found := objective(trial)) > log_posterior(point, predictions):
                    break
                point, predictions = trial, found
            if point is not before:
                break
    return point, predictions


def find_mode(objective: Objective, point: Floats, predictions: Predictions, tail: float) -> Mode:
    """Each round moves by (I + 1)^-1 times the score, where I is Fisher's information and 1 that of the priors."""
    damping, identity = 0.0, np.eye(len(point))
    for _ in range(_MOST_ROUNDS):
        before = log_posterior(point, predictions)
        score, information = derivatives(objective, point, predictions, tail)
        is_known = bool(np.isfinite(score).all())
        score, precision = np.nan_to_num(score - point), information + identity
        if (expected_gain := score @ np.linalg.solve(precision, score) / 2) < SETTLED_GAIN:
            return Mode(point, before, information, settled=is_known)
        for _ in range(_MOST_RETRIES):
            move = np.linalg.solve(precision + damping * np.diag(np.diag(precision)), score)
            trial = point + move / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            if (found := objective(trial)) is not None and log_posterior(trial, found) > before:
                point, predictions, damping = trial, found, damping / 4
                break
            damping = max(0.3, 5 * damping)
        else:
            return Mode(point, before, information, settled=is_known and bool(expected_gain < STALLED_GAIN))
        if (after := log_posterior(point, predictions)) - before < SETTLED_GAIN:
            return Mode(point, after, information, settled=is_known)
    return Mode(point, log_posterior(point, predictions), information, settled=False)


def derivatives(objective: Objective, point: Floats, here: Predictions, tail: float) -> tuple[Floats, Floats]:
    """The score, which is NaN where the filter breaks down, and Fisher's information for Student-t errors."""
    score = np.full(len(point), np.nan)
    shifts, stretches = np.zeros((2, len(point), len(here.means)))
    for axis, direction in enumerate(np.eye(len(point))):
        if (there := objective(point + _NUDGE * direction)) is not None:
            score[axis] = (there.log_likelihood - here.log_likelihood) / _NUDGE
            shifts[axis] = (there.means - here.means) / np.sqrt(here.variances) / _NUDGE
            stretches[axis] = np.log(there.variances / here.variances) / _NUDGE
    return score, ((tail + 1) * shifts @ shifts.T + tail / 2 * stretches @ stretches.T) / (tail + 3)
