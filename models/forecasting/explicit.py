"""The forecast of an explicit-mode filter: its last estimate, run on with the noise Q and reported with the noise R."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from models.engine.jit import Floats
from models.filters.projection import roots_of
from models.filters.system import Track
from models.forecasting.forecaster import Paths
from models.forecasting.simulation import Change, InitialEnsemble, Simulation
from models.inference.draws import balanced_normal
from models.inference.explicit import ExplicitFilter
from models.schema.forecast import DRAWS
from models.state_space.surveys import surveyed
from models.timeline import Timeline


class ExplicitSimulator:
    def __init__(
        self,
        prepared: ExplicitFilter,
        track: Track,
        seed: int,
        changed: Sequence[str] = (),
        tested: Sequence[int] | None = None,
    ) -> None:
        """`changed` names the parameters that scenarios will change, and `tested` the sizes of coming surveys."""
        self._tested = tested
        self.names: Sequence[str] = list(prepared.space.sensor)
        self._filter, self._track, self._seed = prepared, track, seed
        self._simulation = Simulation(prepared.model, prepared.space, prepared.space.sensor, changed)

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        random, track = np.random.default_rng(self._seed), self._track
        mean, [root] = track.filtered_mean[known], roots_of(track.filtered_covariance[known : known + 1])
        members = mean[:, None] + root @ balanced_normal(len(mean), DRAWS, random)
        lengths, interval = np.diff(future.edges), self._filter.noise_interval
        scales = lengths[known:] / (interval if np.isfinite(interval) else lengths[-1])
        problem = replace(self._filter.problem, edges=future.edges[known:], noise_scales=scales, covers={}, inputs={})
        means = self._simulation.run(InitialEnsemble(problem, members, self._seed), change)
        [noise] = roots_of(self._filter.noise_after(known)[None])
        reports = means + np.tensordot(noise, random.standard_normal(means.shape), axes=1)
        for series, name in enumerate(self.names):
            if name in self._filter.own_noise.tested:
                sizes = self._filter.own_noise.sizes_ahead(name, known, means.shape[1], self._tested)
                found = surveyed(np.nan_to_num(reports[series]), sizes, random)
                means[series], reports[series] = expit(means[series]), found
        # Normal noise reaches below zero, where no count or compartment can be reported.
        model = self._filter.model
        floors = [
            0.0 if name in model.named_flows else model.bounds(name)[0] if name in model.states else -np.inf
            for name in self.names
        ]
        return Paths(means, np.maximum(reports, np.array(floors)[:, None, None]))

    def history(self, series: int, known: int) -> None:
        """The textbook filter's forecast is never blended."""

    def nowcast(self, series: int) -> Floats:
        return np.zeros((0, DRAWS))
