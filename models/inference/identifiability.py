"""Whether the data, and not the prior, pin a parameter down."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.engine.jit import Floats

# The data alone must leave at most half of the prior's standard deviation.
_LARGEST_VARIANCE_SHARE = 0.25
_TIED_CORRELATION = 0.9
# Stands in for no prior at all, which would leave nothing to invert.
_VAGUE = 1e-3


@dataclass(frozen=True)
class Identifiability:
    identifiable: bool
    tied_to: list[str]


def judge(names: Sequence[str], prior: Floats, posterior: Floats) -> dict[str, Identifiability]:
    """From two covariances. A narrow posterior is not enough, since it may come from the prior of a tied parameter."""
    verdicts = dict.fromkeys(names, Identifiability(False, []))
    free = np.flatnonzero(np.diag(prior) > 0)
    scale = np.sqrt(np.outer(np.diag(prior)[free], np.diag(prior)[free]))
    before, after = (_inverse(matrix[np.ix_(free, free)] / scale) for matrix in (prior, posterior))
    information, axes = np.linalg.eigh(after - before)
    from_data = (axes / (np.maximum(information, 0.0) + _VAGUE)) @ axes.T
    deviations = np.sqrt(np.diag(from_data))
    tied = np.abs(from_data / np.outer(deviations, deviations)) > _TIED_CORRELATION
    for i, row in enumerate(free):
        pinned = bool(from_data[i, i] <= _LARGEST_VARIANCE_SHARE)
        partners = [names[int(free[j])] for j in np.flatnonzero(tied[i]) if j != i]
        verdicts[names[int(row)]] = Identifiability(pinned, [] if pinned else partners)
    return verdicts


def _inverse(correlations: Floats) -> Floats:
    variances, axes = np.linalg.eigh(correlations)
    return np.asarray((axes / np.maximum(variances, 1e-10)) @ axes.T)
