"""One ridge regression for all places, of the change over some steps, updated as each outcome arrives.

Every error that it learns from is that of a forecast made before the outcome, so its spread, and its evidence for a
covariate, are out of sample.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.forecasting.pooling import features as layout
from models.forecasting.pooling.features import OWN, PER_COVARIATE, SHARED, Features

_BASE = OWN + SHARED
_FIRST_VARIANCE, _LEAST_SPREAD = 0.2, 0.01


@dataclass(frozen=True)
class Issued:
    """A forecast for each place."""

    regressors: Floats
    start: Floats
    is_usable: Floats
    change: Floats
    """Without the covariates."""
    effects: Floats
    """Covariates by places."""
    shape: Floats
    """The variance, as a multiple of that of a large count."""
    spread: Floats


class Regression:
    def __init__(self, steps: int, places: int, covariates: int, memory: float, step_years: float) -> None:
        self._steps, self._memory, self._error_memory = steps, memory, 0.5 ** (step_years / tuning.POOL_NOISE_YEARS)
        self._waiting: deque[Issued] = deque()
        self._precisions = np.repeat(tuning.POOL_PRECISIONS, [OWN, SHARED, PER_COVARIATE * covariates])
        self._prior = np.zeros(len(self._precisions))
        self._prior[[layout.ANOMALY, layout.SEASON]] = tuning.POOL_PRIOR_WEIGHTS
        self._gram, self._moments = np.zeros((len(self._prior),) * 2), np.zeros(len(self._prior))
        self._squares, self._errors = np.zeros((2, places))
        self._variance = np.full(places, _FIRST_VARIANCE)
        self.unrest = np.ones(places)
        """The latest squared errors, as a multiple of the usual ones."""
        self.agreement, self.agreement_variance = np.zeros((2, covariates))
        """How far each covariate's effects went the way of the errors that were made without it."""

    @property
    def latest(self) -> Issued:
        return self._waiting[-1]

    def advance(self, now: Features, first: "Regression") -> None:
        """`first` is the one for a single step, whose errors are the freshest."""
        if len(self._waiting) == self._steps:
            self._learn(self._waiting.popleft(), now)
        regressors = now.ahead(self._steps)
        change, effects = self._weights(_BASE) @ regressors[:_BASE], regressors[_BASE:]
        if len(effects):
            terms = self._weights(len(regressors))[_BASE:, None] * effects
            effects = terms.reshape(-1, PER_COVARIATE, len(change)).sum(axis=1)
        shape = 1 + tuning.POOL_FEW_CASES / (np.expm1(np.clip(now.latest + change / 2, 0.0, 50.0)) + 0.5) ** 0.7
        common = (self._squares.sum() + _FIRST_VARIANCE) / (self._errors.sum() + 1)
        variance = (self._squares + tuning.POOL_PRIOR_PERIODS * common) / (self._errors + tuning.POOL_PRIOR_PERIODS)
        self._variance, unrest = variance, first.unrest - 1
        own, everywhere = tuning.UNREST_SHARES
        variance = variance * (1 + own * unrest + everywhere * (unrest @ now.say) / (now.say.sum() + 1e-300))
        spread, is_usable = np.sqrt(variance * shape) + _LEAST_SPREAD, np.where(now.is_known & (now.seen > 2), 1.0, 0.0)
        self._waiting.append(Issued(regressors, now.latest, is_usable, change, effects, shape, spread))

    def _weights(self, size: int) -> Floats:
        precisions = self._precisions[:size]
        moments = self._moments[:size] + precisions * self._prior[:size]
        return np.asarray(np.linalg.solve(self._gram[:size, :size] + np.diag(precisions), moments), float)

    def _learn(self, issued: Issued, now: Features) -> None:
        usable, changes = issued.is_usable * now.is_known, now.latest - issued.start
        errors, bound = changes - issued.change, tuning.POOL_OUTLIER * issued.spread
        # Huber's weights, and Mallows's against a wild count among the regressors.
        weights = usable / issued.spread**2 / np.maximum(1.0, 2 * np.abs(errors) / bound)
        weights /= np.maximum(1.0, np.abs(issued.regressors[layout.OVER_RECENT]) / bound) ** 2
        weights *= np.exp(tuning.PEAK_EMPHASIS * np.clip(issued.regressors[layout.OVER_USUAL], -2, 2))
        # Places share their shocks, so a hundred of them are not ten times the evidence of ten.
        weights /= np.sqrt(max(1.0, usable.sum() / tuning.INDEPENDENT_PLACES))
        weighted = issued.regressors * weights
        self._gram = self._memory * self._gram + weighted @ issued.regressors.T
        self._moments = self._memory * self._moments + weighted @ changes
        squares = np.minimum(errors**2, 4 * bound**2) / issued.shape
        surprise = np.where(
            usable, np.minimum(squares / (self._variance + _LEAST_SPREAD**2), 2 * tuning.POOL_OUTLIER), 1
        )
        self.unrest += (surprise - self.unrest) * -np.expm1(-1 / tuning.POOL_RECENT_STEPS)
        self._squares = self._error_memory * self._squares + usable * squares
        self._errors = self._error_memory * self._errors + usable
        # One score for each period, for the same reason. Forecasts that overlap share their errors too.
        scores = issued.effects @ (weights * errors)
        self.agreement = self._memory * self.agreement + scores
        self.agreement_variance = self._memory * self.agreement_variance + scores**2 * (1 + self._steps) / 2
