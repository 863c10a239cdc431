"""A place's own forecast, with what it borrowed."""

from dataclasses import replace

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.forecasting.blend import Prediction
from models.forecasting.history import student_quantiles
from models.schema.forecast import MEDIAN
from models.schema.pooling import Loan

POOLED = "pooled"
"""The member's name."""


def with_loan(own: Prediction, loan: Loan, is_whole: bool) -> Prediction:
    """Blends in the pooled forecast, and moves all members by the covariates' effects. `is_whole` is of the counts."""
    logged = np.log1p(own.blended)
    # Where hardly a case is expected, what holds for other places says little.
    heed = own.blended[:, [MEDIAN]] / (own.blended[:, [MEDIAN]] + tuning.POOL_NEARLY_EMPTY)
    changes, weights = np.zeros_like(logged), own.weights
    if (steps := min(len(loan.centres), len(logged))) and loan.weight:
        centres, scales = np.array(loan.centres[:steps]), np.array(loan.scales[:steps])
        pooled, share = student_quantiles(centres, scales, tuning.POOLED_TAIL), loan.weight * heed[:steps]
        changes[:steps] = share * (pooled - logged[:steps])
        changes[steps:] = _faded(changes[:steps, MEDIAN], len(logged))[steps:, None]
        if first := float(share[0, 0]):
            weights = {name: weight * (1 - first) for name, weight in weights.items()} | {POOLED: first}
    effects = {name: heed[:, 0] * _faded(np.array(each), len(logged)) for name, each in loan.effects.items() if each}
    changes += sum(effects.values(), np.zeros(len(logged)))[:, None]
    if not changes.any():
        return own
    blended = np.expm1(np.maximum(logged + changes, 0.0))
    # A lower limit that is moved from 0 to 0.01 would rule out the likeliest count.
    blended[is_whole & (blended < 0.5)] = 0.0
    return replace(own, blended=blended, weights=weights, effects=effects, alone=own.blended)


def _faded(values: Floats, steps: int) -> Floats:
    """Run on past the steps that were learned."""
    return np.append(values, values[-1] * tuning.LOAN_FADING ** np.arange(1, steps))[:steps]
