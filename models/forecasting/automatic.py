"""The model's own forecast in automatic mode, from the last step of a posterior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.engine.jit import Floats
from models.forecasting.forecaster import MOST_LOST, Paths
from models.forecasting.nowcast import final_counts
from models.forecasting.simulation import Change, InitialEnsemble, Simulation
from models.inference.draws import allotted, balanced_normal
from models.inference.posterior import Posterior
from models.inference.small_counts import surviving
from models.language.expression import substitute
from models.schema.forecast import DRAWS
from models.schema.job import Integrator
from models.timeline import Timeline
from models.tuning import LARGEST_NOISE_SCALE, NARROWING, TAIL


class AutomaticSimulator:
    def __init__(
        self, posterior: Posterior, seed: int, changed: Sequence[str] = (), tested: Sequence[int] | None = None
    ) -> None:
        """`changed` names the parameters that scenarios will change, and `tested` the sizes of coming surveys."""
        self._tested = tested
        self.posterior, self._seed = posterior, seed
        # A scenario can make the model far faster than the step that was chosen for the fit can follow.
        self._integrator = (
            posterior.fit.asked if changed or posterior.system.model.is_timed else posterior.problem.integrator
        )
        self.names: Sequence[str] = posterior.counts.names
        system = posterior.system
        # A reading names its varying parameters, and not their coordinates, so that a scenario can change them.
        readings = {name: formula for name, formula in system.model.derived.items() if name in system.means}
        means = system.means | dict(zip(readings, substitute(readings.values(), system.states.decode), strict=True))
        self._simulation = Simulation(
            system.model, system.space, means, [*posterior.settings, *changed], list(system.typical)
        )
        self._knows_more = False
        random = np.random.default_rng([seed, 0])
        normal = balanced_normal(len(system.space.vector), DRAWS, random)
        # The filter's errors are Student-t: normal ones, with a scale that differs from one future to the next.
        temper = np.sqrt(TAIL / random.chisquare(TAIL, DRAWS // 2))
        self._temper = NARROWING * np.tile(np.minimum(temper, LARGEST_NOISE_SCALE), 2)
        members = posterior.latest.factors[:, 0] @ posterior.latest.sources(normal * self._temper)
        kept = surviving(posterior, members, random)
        self._members = members[:, kept]
        self._own = {name: values[kept] for name, values in posterior.settings_for(DRAWS).items()}
        shifts = posterior.latest.shifts[0][:, allotted(posterior.weights, DRAWS)[kept]]
        dispersions = np.array([self._own[f"{name}.dispersion"] for name in self.names])
        self._finals = final_counts(posterior, self._members - shifts, dispersions, random)

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        posterior, system = self.posterior, self.posterior.system
        self._knows_more = system.knows_more_than_counts(future)
        inputs = {name: values[known:] for name, values in system.inputs(future).items()}
        edges, no_jitter = future.edges[known:], np.zeros_like(posterior.problem.process_noise)
        for integrator in (self._integrator, Integrator()):
            problem = replace(
                posterior.problem, edges=edges, inputs=inputs, process_noise=no_jitter, integrator=integrator
            )
            means = self._simulation.run(
                InitialEnsemble(problem, self._members, self._seed, self._own, self._temper), change
            )
            if np.isfinite(means).all(axis=(0, 1)).mean() >= 1 - MOST_LOST:
                break
        random = np.random.default_rng([self._seed, 2])
        reports = np.full(means.shape, np.nan)
        for each, mean, report in zip(system.measurements, means, reports, strict=True):
            shocks = random.standard_normal(mean.shape) * self._temper
            dispersion, noise = self._own[f"{each.name}.dispersion"], posterior.counts.own_noise
            drawn = each.report(np.nan_to_num(mean), dispersion, shocks, random, noise, self._tested)
            report[np.isfinite(mean)] = drawn[np.isfinite(mean)]
        return Paths(means, reports)

    def history(self, series: int, known: int) -> Floats | None:
        if not self.posterior.system.measurements[series].is_count or self._knows_more:
            return None
        past = self.posterior.counts.by_step[series, :known]
        return np.where(past < 0, np.nan, past)

    def nowcast(self, series: int) -> Floats:
        return self._finals[series]
