"""What is known of each place at one step, as the regressors of its next changes in log(1 + count)."""

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.forecasting.pooling.panel import Panel
from models.forecasting.pooling.peers import Peers
from models.forecasting.pooling.seasons import Seasons, anomalies

OWN, SHARED, PER_COVARIATE = 14, 22, 4
"""The regressors, in order: of the place's latest counts, of other places and earlier years, and of each covariate."""
ANOMALY, OVER_RECENT, OVER_USUAL, SEASON = 0, 1, 3, OWN - 1

_LENT, _MOST_CYCLES = 7, 8


class Features:
    def __init__(self, panel: Panel, memory: float) -> None:
        places, steps = panel.counts.shape
        self.step, self.peers = -1, Peers(places, memory)
        self.is_known, self.seen, self.freshness = np.zeros(places, bool), np.zeros(places), np.zeros(places)
        self._panel, self._waves = panel, panel.waves(weekly=panel.is_daily)
        years = panel.step_years
        persistence = float(np.exp(-years / tuning.POOL_DEVIATION_YEARS))
        self._seasons = Seasons(places, persistence, tuning.POOL_DRIFT * years, tuning.POOL_NOISE, tuning.POOL_WAVE)
        self._rates = -np.expm1(-np.array([1 / tuning.POOL_RECENT_STEPS, *(years / np.array(tuning.POOL_SPANS))]))
        self._lags, self._means, self._highest = np.zeros((3, places)), np.zeros((3, places)), np.zeros(places)
        self._past = np.full((steps, places), np.nan)
        cycle = 7 if panel.is_daily else 1 / years
        self._cycles = np.unique(np.round(cycle * np.arange(1, _MOST_CYCLES + 1)).astype(int))
        self._covariates = [
            (anomalies(values, panel.waves(), years), values.shape[1] - steps) for values in panel.covariates.values()
        ]

    @property
    def latest(self) -> Floats:
        return np.asarray(self._lags[0])

    def advance(self, change: Floats, spread: Floats) -> None:
        """Take in the next step, for which this `change` was expected. It stands in for a missing count."""
        self.step += 1
        logged = np.log1p(self._panel.counts[:, self.step])
        self.is_known, expected = ~np.isnan(logged), np.clip(self.latest + change, 0.0, self._highest)
        surprises = np.where(self.is_known & (self.freshness == 1), (logged - expected) / spread, 0.0)
        self.peers.update(np.clip(surprises, -tuning.POOL_OUTLIER, tuning.POOL_OUTLIER))
        self._seasons.update(logged, self._waves[self.step])
        latest = np.where(self.is_known, logged, expected)
        self._lags = np.where(self.seen > 0, np.vstack([latest, self._lags[:-1]]), latest)
        self.seen, self._highest = self.seen + self.is_known, np.maximum(self._highest, latest)
        self._past[self.step] = np.where(self.seen > 0, latest, np.nan)
        self.freshness = np.where(self.is_known, 1.0, self.freshness / 2)
        self._means += np.maximum(self._rates[:, None], 1 / np.maximum(self.seen, 1)) * (latest - self._means)
        self._describe()

    def _describe(self) -> None:
        seasons, (latest, before, earlier) = self._seasons, self._lags
        now, then = (seasons.amplitudes @ self._waves[max(self.step - lag, 0)] for lag in (0, 2))
        anomaly, rises = latest - seasons.level - now, latest - self._means
        moves = np.array([anomaly, *rises, latest - before, before - earlier, now - then, seasons.deviation - anomaly])
        # Much of a small count's move is chance, so it has weights of its own.
        smallness, typical = 1 / np.sqrt(1 + np.expm1(self._means[0]) / 3), np.expm1(self._means[1])
        constant = np.full(len(latest), 0.3)
        self._own = np.vstack([moves, smallness * moves[:3], smallness * constant, constant])
        self._heed = 1 - 0.7 * smallness
        self.say = self.freshness * (typical + 0.1) / (typical + tuning.POOL_FEW_CASES)
        lent = np.vstack([np.clip(moves[:_LENT], -tuning.MOST_LENT, tuning.MOST_LENT), seasons.amplitudes.T])
        self._weights = self.peers.weights(self.say).T
        self._near, self._common = self._of_peers(lent), self._of_all(lent)

    def _of_peers(self, values: Floats) -> Floats:
        return values[..., self.peers.sample] @ self._weights

    def _of_all(self, values: Floats) -> Floats:
        shares = self.say / (self.say.sum() + 1e-300)
        return np.asarray(np.multiply.outer(values @ shares, np.full(len(shares), len(shares) > 1)))

    def _earlier_years(self, steps: int) -> list[Floats]:
        """What followed this time of year, or day of the week. It holds what waves cannot, such as a holiday."""
        past, then = self._past, self.step - self._cycles[(self._cycles >= steps) & (self._cycles < self.step)]
        changes = np.array([past[then + steps] - past[then], past[then] - past[then - 1], self.latest - past[then]])
        changes = np.clip(changes, -2 * tuning.MOST_LENT, 2 * tuning.MOST_LENT)
        means = np.nansum(changes, axis=1) / (np.sum(~np.isnan(changes), axis=1) + 0.5)
        return [self._of_peers(means[0]), self._of_all(means[:2]), means[0], means[2]]

    def ahead(self, steps: int) -> Floats:
        """Regressors by places, for the change over so many steps."""
        waves = self._waves[self.step]
        turn, near, common = self._waves[self.step + steps] - waves, self._near, self._common
        others = [turn @ near[_LENT:], turn @ common[_LENT:], waves @ near[_LENT:], near[:_LENT], common[:_LENT]]
        others += self._earlier_years(steps)
        for values, known_ahead in self._covariates:
            at = self.step + min(steps, known_ahead)
            others += [values[max(at - 1, 0), 0], values[at]]
        return np.vstack([self._own, self._seasons.amplitudes @ turn, np.vstack(others) * self._heed])
