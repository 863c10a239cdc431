"""Each place's level and season, from a Kalman filter that runs on all places at once and sees no later value."""

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.forecasting.history import HARMONICS

_UNKNOWN = 1e4


class Seasons:
    """A value is a drifting level, a deviation that decays, waves and noise. The deviation's variance is 1."""

    def __init__(self, places: int, persistence: float, drift: float, noise: float, size: float) -> None:
        """`persistence` is the deviation's correlation from step to step, and `drift` the level's variance in one.

        `size` is the prior variance of the first wave.
        """
        self._means = np.zeros((places, 2 + len(HARMONICS)))
        self._covariances = np.tile(np.diag([_UNKNOWN, 1.0, *(size / HARMONICS**2)]), (places, 1, 1))
        self._decay = np.array([1.0, persistence, *np.ones(len(HARMONICS))])
        self._shocks, self._noise = np.diag([drift, 1 - persistence**2, *np.zeros(len(HARMONICS))]), noise

    @property
    def level(self) -> Floats:
        return self._means[:, 0]

    @property
    def deviation(self) -> Floats:
        return self._means[:, 1]

    @property
    def amplitudes(self) -> Floats:
        """Places by waves."""
        return self._means[:, 2:]

    def update(self, values: Floats, waves: Floats) -> None:
        means, reading, known = self._means * self._decay, np.concatenate([[1.0, 1.0], waves]), ~np.isnan(values)
        covariances = self._covariances * np.outer(self._decay, self._decay) + self._shocks
        cross = covariances @ reading
        gains = cross * (known / (cross @ reading + self._noise))[:, None]
        self._means = means + gains * np.where(known, values - means @ reading, 0.0)[:, None]
        self._covariances = covariances - gains[:, :, None] * cross[:, None]


def anomalies(values: Floats, waves: Floats, step_years: float) -> Floats:
    """Steps by three by places: how unusual a covariate is for its place and season, now and smoothed over two spans.

    They are in standard deviations, so the unit does not matter. In a gap, the last one fades.
    """
    places, steps = values.shape
    usual, found = Seasons(places, 0.0, 0.0, 0.0, 3.0), np.zeros((steps, 3, places))
    rates = -np.expm1(-step_years / np.array(tuning.COVARIATE_SPANS))[:, None]
    # From the first value, so that a large offset, as of kelvins, is not read as a season.
    values = values - np.nan_to_num(values[np.arange(places), np.argmax(~np.isnan(values), axis=1)])[:, None]
    (squares, seen, latest), smoothed = np.zeros((3, places)), np.zeros((2, places))
    for step, column in enumerate(values.T):
        usual.update(column, waves[step])
        known = ~np.isnan(column)
        squares, seen = squares + known * usual.deviation**2, seen + known
        scores = usual.deviation / (np.sqrt(squares / np.maximum(seen, 1)) + 1e-300)
        latest = np.where(known, np.clip(scores, -tuning.POOL_OUTLIER, tuning.POOL_OUTLIER), latest / 2)
        smoothed += rates * (latest - smoothed)
        found[step] = latest, *2 * smoothed
    return found
