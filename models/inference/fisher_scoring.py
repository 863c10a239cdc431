"""Finds the most probable settings by Fisher scoring, with Levenberg-Marquardt damping.

A filter's one-step means and variances give the information matrix from first derivatives alone. So a round costs one
pass for each setting, a few rounds suffice, and the last matrix is also the uncertainty of the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.engine.jit import Floats

_NUDGE = 1e-4
_MOST_ROUNDS = 40
_MOST_RETRIES = 6
# A gain in log density that is too small to matter.
_SETTLED = 0.05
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
    height: float
    """The log posterior density there."""
    information: Floats
    """That of the data alone. The priors add the identity."""
    settled: bool


def height_of(point: Floats, evidence: Predictions | None) -> float:
    return -math.inf if evidence is None else evidence.log_likelihood - float(point @ point) / 2


def scan(judge: Objective, point: Floats, axes: range) -> tuple[Floats, Predictions | None]:
    """Long strides along each axis in turn, for as long as they help, since a prior may be far from the data."""
    evidence = judge(point)
    for axis in axes:
        for stride in (_LONGEST_MOVE, -_LONGEST_MOVE):
            before = point
            for _ in range(3):
                trial = point + stride * np.eye(len(point))[axis]
                if not height_of(trial, found := judge(trial)) > height_of(point, evidence):
                    break
                point, evidence = trial, found
            if point is not before:
                break
    return point, evidence


def find_mode(judge: Objective, point: Floats, evidence: Predictions, tail: float) -> Mode:
    damping, identity = 0.0, np.eye(len(point))
    for _ in range(_MOST_ROUNDS):
        height = height_of(point, evidence)
        slope, information = derivatives(judge, point, evidence, tail)
        slope -= point
        curvature = information + identity
        if slope @ np.linalg.solve(curvature, slope) / 2 < _SETTLED:
            return Mode(point, height, information, settled=True)
        for _ in range(_MOST_RETRIES):
            move = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), slope)
            trial = point + move / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            if (found := judge(trial)) is not None and height_of(trial, found) > height:
                point, evidence, damping = trial, found, damping / 4
                break
            damping = max(0.3, 5 * damping)
        if height_of(point, evidence) - height < _SETTLED:
            return Mode(point, height_of(point, evidence), information, settled=True)
    return Mode(point, height_of(point, evidence), information, settled=False)


def derivatives(judge: Objective, point: Floats, here: Predictions, tail: float) -> tuple[Floats, Floats]:
    """The slope of the log likelihood, and Fisher's information for Student-t errors."""
    slope = np.zeros(len(point))
    shifts, stretches = np.zeros((2, len(point), len(here.means)))
    for axis, direction in enumerate(np.eye(len(point))):
        if (there := judge(point + _NUDGE * direction)) is not None:
            slope[axis] = (there.log_likelihood - here.log_likelihood) / _NUDGE
            shifts[axis] = (there.means - here.means) / np.sqrt(here.variances) / _NUDGE
            stretches[axis] = np.log(there.variances / here.variances) / _NUDGE
    return slope, ((tail + 1) * shifts @ shifts.T + tail / 2 * stretches @ stretches.T) / (tail + 3)
