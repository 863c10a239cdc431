"""Finds the most probable settings by Fisher scoring, with Levenberg-Marquardt damping.

A filter's one-step means and variances give the information matrix from first derivatives alone. So a round costs one
pass for each setting, a few rounds suffice, and the last matrix is also the uncertainty of the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from models.engine.jit import Floats
from models.tuning import SETTLED_GAIN, STALLED_GAIN

NUDGE = 1e-4
_MOST_ROUNDS = 40
_MOST_ATTEMPTS = 6
_LONGEST_MOVE = 1.5


@dataclass(frozen=True)
class Predictions:
    """One pass. The arrays have a value for each observation."""

    log_likelihood: float
    observed: Floats
    means: Floats
    variances: Floats
    telling: Floats | float = 1.0
    """0 where a variance is binomial. It follows from the mean, so its changes are no further information."""


Objective = Callable[[Floats], Predictions | None]
"""From the settings, in standard deviations from the centre of their priors. None where the filter breaks down."""


@dataclass(frozen=True)
class Mode:
    point: Floats
    log_posterior: float
    information: Floats
    """That of the data alone. The priors add the identity."""
    settled: bool
    slopes: "Slopes | None" = None
    predictions: Predictions | None = None
    """The slopes that gave the information, and the pass at the mode, if it was found in this job."""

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


def find_mode(
    objective: Objective, point: Floats, predictions: Predictions, tail: float, stalled: float = STALLED_GAIN
) -> Mode:
    """Each move is (I + 1)^-1 times the score, where I is Fisher's information and 1 that of the priors.

    Slopes cost a pass for each setting, so a round makes further moves on the same ones (the chord method).
    A round that gains less than `stalled` is the last.
    """
    damping = 0.0
    for _ in range(_MOST_ROUNDS):
        slopes, before = Slopes(objective, point, predictions, tail), log_posterior(point, predictions)
        precision, moves = slopes.information + np.eye(len(point)), 0
        for _ in range(_MOST_ATTEMPTS):
            score = slopes.score_at(predictions) - point
            if (expected_gain := score @ np.linalg.solve(precision, score) / 2) < SETTLED_GAIN:
                break
            move = np.linalg.solve(precision + damping * np.diag(np.diag(precision)), score)
            trial = point + move / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            if (found := objective(trial)) and log_posterior(trial, found) > log_posterior(point, predictions):
                point, predictions, damping, moves = trial, found, damping / 4, moves + 1
            elif moves:
                break
            else:
                damping = max(0.3, 5 * damping)
        after = log_posterior(point, predictions)
        if after - before < stalled:
            settled = slopes.are_known and bool(moves or expected_gain < stalled)
            return Mode(point, after, slopes.information, settled, slopes, predictions)
    return Mode(point, after, slopes.information, False, slopes, predictions)


class Slopes:
    """How the predictions follow each setting at one point, by finite differences, for Student-t errors."""

    def __init__(
        self,
        objective: Objective,
        point: Floats,
        here: Predictions,
        tail: float,
        nearly: Self | None = None,
        anew: int = 0,
    ) -> None:
        """Given slopes that are `nearly` these, only the first `anew` are measured, and there is no score."""
        self._tail, score = tail, np.full(len(point), np.nan)
        self._shifts, self._stretches = np.zeros((2, len(point), len(here.means)))
        if nearly is not None:
            self._shifts[anew:], self._stretches[anew:] = nearly._shifts[anew:], nearly._stretches[anew:]
        for axis, direction in enumerate(np.eye(len(point) if nearly is None else anew, len(point))):
            if (there := objective(point + NUDGE * direction)) is not None:
                score[axis] = (there.log_likelihood - here.log_likelihood) / NUDGE
                self._shifts[axis] = (there.means - here.means) / NUDGE
                self._stretches[axis] = here.telling * np.log(there.variances / here.variances) / NUDGE
        self.are_known = bool(np.isfinite(score).all())
        """False where the filter broke down."""
        shifts, stretches = self._shifts / np.sqrt(here.variances), self._stretches
        self.information: Floats = ((tail + 1) * shifts @ shifts.T + tail / 2 * stretches @ stretches.T) / (tail + 3)
        self._remainder = np.nan_to_num(score) - self._from_errors(here)

    def score_at(self, predictions: Predictions) -> Floats:
        """Exact at their own point, and nearly so close by."""
        return np.asarray(self._remainder + self._from_errors(predictions))

    def _from_errors(self, predictions: Predictions) -> Floats:
        errors = predictions.observed - predictions.means
        pulls = (self._tail + 1) * errors / (self._tail * predictions.variances + errors**2)
        return np.asarray(self._shifts @ pulls + self._stretches @ (pulls * errors - 1) / 2)
