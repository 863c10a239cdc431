"""Which places move together: those whose surprises have been correlated."""

import numpy as np
from numpy.typing import NDArray

from models import tuning
from models.engine.jit import Floats

# So that a place which resembles none still has the plain mean of the others.
_SLIGHT = 1e-6


class Peers:
    def __init__(self, places: int, memory: float) -> None:
        """Each is compared with a bounded sample of the others, so the cost is proportional to the places."""
        self.sample = np.linspace(0, places - 1, min(places, tuning.MOST_PEERS)).round().astype(np.intp)
        self._products, self._squares = np.zeros((places, len(self.sample))), np.zeros(places)
        self._memory = memory

    def update(self, surprises: Floats) -> None:
        self._products = self._memory * self._products + np.outer(surprises, surprises[self.sample])
        self._squares = self._memory * self._squares + surprises**2

    def weights(self, say: Floats) -> Floats:
        """Places by `sample`, each row adding up to 1 or to 0. `say` is how much each place should count."""
        weights = (np.maximum(self._correlations(), 0.0) ** 3 + _SLIGHT) * say[self.sample]
        weights[self.sample, np.arange(len(self.sample))] = 0.0
        return np.asarray(weights / (weights.sum(axis=1, keepdims=True) + 1e-300))

    def closest(self, say: Floats) -> NDArray[np.intp]:
        """For each place, the three with most weight, with -1 for one that does not clearly move with it."""
        weights = self.weights(say) * (self._correlations() >= tuning.NAMED_CORRELATION)
        order = np.argsort(-weights, axis=1, kind="stable")[:, :3]
        return np.where(np.take_along_axis(weights, order, axis=1) > 0, self.sample[order], -1)

    def _correlations(self) -> Floats:
        sizes = np.sqrt(self._squares + tuning.POOL_PRIOR_PERIODS)
        return np.asarray(self._products / np.outer(sizes, sizes[self.sample]))
