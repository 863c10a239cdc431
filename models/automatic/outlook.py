"""The model's own forecast in automatic mode, from any step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.automatic.posterior import Posterior
from models.automatic.system import K
from models.engine.jit import Floats
from models.forecasting.draws import balanced_normal
from models.forecasting.forecaster import MOST_LOST, Paths
from models.forecasting.futures import Change, Futures
from models.schema.forecast import DRAWS
from models.schema.job import Integrator
from models.timeline import Timeline

O = dict(draws=DRAWS, tail=5.0, inc=3.0, widen=1.0, cap=3.0)
_INCOMPLETE_SHARE = 0.5


class AutomaticOutlook:
    def __init__(self, posterior: Posterior, seed: int, changed: Sequence[str] = ()) -> None:
        """`changed` names the parameters that scenarios will change."""
        self.posterior, self._seed = posterior, seed
        self.names: Sequence[str] = posterior.counts.names
        system = posterior.system
        self._futures = Futures(system.space, system.means, [*posterior.settings, *changed])
        random = np.random.default_rng([seed, 0])
        self._normal = balanced_normal(len(system.space.vector), O["draws"], random)
        # The filter's errors are Student-t: normal ones, with a scale that differs from one future to the next.
        self._temper = O["widen"] * np.minimum(
            O["cap"], np.sqrt(O["tail"] / random.chisquare(O["tail"], O["draws"] // 2))
        )
        self._temper = np.tile(self._temper, 2)
        self._own = posterior.settings_for(O["draws"])

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        posterior, system = self.posterior, self.posterior.system
        belief = posterior.stages[0 if ends_incomplete(posterior, known) else 1]
        members = belief.draw(slice(known, known + 1), self._normal * self._temper)[:, 0]
        inputs = {name: values[known:] for name, values in system.inputs(future).items()}
        problem = replace(posterior.problem, edges=future.edges[known:], inputs=inputs)
        for integrator in (problem.integrator, Integrator()):
            random = np.random.default_rng([self._seed, 1])
            means = self._futures.run(
                replace(problem, integrator=integrator), members, self._own, random, change, self._temper
            )
            if np.isfinite(means).all(axis=(0, 1)).mean() >= 1 - MOST_LOST:
                break
        reports = np.full(means.shape, np.nan)
        for each, mean, report in zip(system.measurements, means, reports, strict=True):
            shocks = random.standard_normal(mean.shape) * self._temper
            drawn = each.report(np.nan_to_num(mean), self._own[f"{each.name}.dispersion"], shocks, random)
            report[np.isfinite(mean)] = drawn[np.isfinite(mean)]
        return Paths(means, reports)

    def history(self, series: int, known: int) -> Floats | None:
        if not self.posterior.system.measurements[series].is_count:
            return None
        past = self.posterior.counts.usable[series, :known].copy()
        past[past < 0] = np.nan
        if series == 0 and ends_incomplete(self.posterior, known):
            past[-1] = np.nan
        return past


def ends_incomplete(posterior: Posterior, known: int) -> bool:
    """Whether the last of these steps counts so much less than predicted that its reports are probably still arriving."""
    first, track = posterior.system.measurements[0], posterior.track
    if known < 2 or not first.is_count or first.name not in posterior.system.space.counters:
        return False
    shortfall = track.expected[known, 0] - posterior.problem.observations[known - 1, 0]
    return bool(shortfall > max(O["inc"] * np.sqrt(track.expected_variance[known, 0]), -np.log(_INCOMPLETE_SHARE)))
