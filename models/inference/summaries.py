"""States, parameters, Rt and fitted series over time, from draws of the posterior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from models.context import Context
from models.engine.function import Function
from models.engine.jit import Floats
from models.engine.reproduction import ReproductionNumber, reason_without_r0
from models.inference.draws import balanced_normal, quantiles_of
from models.inference.posterior import Belief, Posterior
from models.language.expression import TIME, Expression, names_in, substitute, symbol
from models.schema.estimate_result import Band, Reproduction, SeriesFit, Trajectory
from models.state_space.surveys import BAND_LEVELS, survey_quantiles
from models.tuning import FEWEST_FOR_RT, RT_FACTOR_FROM_SHARE, TAIL
from models.validation import with_nulls

_DRAWS = 128
# Sampling noise in the chance that Rt is above 1 is about a point, and a quarter of one at the last step.
_RT_DRAWS, _LATEST_RT_DRAWS = 512, 16_384
# Draws are made for so many rows at a time that memory stays small on any series.
_NUMBERS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Spread:
    """Quantities by observations."""

    median: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    above_one: Floats

    def is_finite(self, row: int) -> bool:
        return bool(np.isfinite(self.median[row] + self.sd[row] + self.lower[row] + self.upper[row]).all())

    def band(self, row: int, factor: Floats | float = 1.0) -> Band:
        figures = self.median, self.sd, self.lower, self.upper
        median, sd, lower, upper = ((factor * each[row]).tolist() for each in figures)
        return Band(mean=median, sd=sd, lower=lower, upper=upper)


class Summaries:
    def __init__(self, posterior: Posterior, context: Context) -> None:
        self._posterior, self._context = posterior, context
        self._system = system = posterior.system
        self._timeline = posterior.counts.timeline
        model = system.model
        derived = dict(zip(model.derived, substitute(model.derived.values(), system.quantities), strict=True))
        formulas = system.quantities | derived | {f"{name}.mean": mean for name, mean in system.means.items()}
        self._names = list(formulas)
        # Every name is copied for every draw, so only those that the formulas use are passed.
        used = names_in(formulas.values()) | {each.name for each in system.fixed}
        self._inputs = {name: values for name, values in system.inputs(self._timeline).items() if name in used}
        self._settings = [name for name in posterior.settings if name in used]
        function = self._function(formulas)
        self._spreads = [self._spread(stage, function, _DRAWS) for stage in posterior.history]

    def states(self) -> dict[str, Trajectory]:
        trajectories = {}
        for name in (*self._system.model.states, *self._system.model.derived):
            row = self._names.index(name)
            if all(spread.is_finite(row) for spread in self._spreads):
                predicted, filtered, smoothed = (spread.band(row) for spread in self._spreads)
                trajectories[name] = Trajectory(predicted=predicted, filtered=filtered, smoothed=smoothed)
            else:
                message = f"{name} is left out, since it has no finite value at some of the estimated states."
                self._context.warn("undefined_quantity", message, name=name)
        return trajectories

    def path(self, name: str) -> Band:
        """Of a varying parameter, given all observations."""
        return self._spreads[-1].band(self._names.index(name))

    def series(self) -> dict[str, SeriesFit]:
        shown, track, fits = self._timeline.reported, self._posterior.track, {}
        for column, measurement in enumerate(self._system.measurements):
            centre, sd = track.expected[shown + 1, column], np.sqrt(track.expected_variance[shown + 1, column])
            reach = float(stdtrit(TAIL, 0.975)) * sd
            median, below, above, lower, upper = measurement.unscaled(
                centre + np.array([0 * sd, -sd, sd, -reach, reach])
            )
            tested = self._posterior.counts.own_noise.tested.get(measurement.name)
            if tested is not None:
                median, below, above, lower, upper = survey_quantiles(centre, sd**2, tested[shown], BAND_LEVELS).T
            exposure = self._posterior.counts.exposure[column, shown]
            observed = self._posterior.counts.reported[column, shown].tolist()
            fits[measurement.name] = SeriesFit(
                observed=with_nulls(observed),
                tested=None if tested is None else with_nulls(tested[shown]),
                predicted=Band(
                    mean=median.tolist(), sd=((above - below) / 2).tolist(), lower=lower.tolist(), upper=upper.tolist()
                ),
                filtered=self._spreads[1].band(self._names.index(f"{measurement.name}.mean"), exposure),
            )
        return fits

    def rt(self) -> Reproduction | None:
        system = self._system
        if reason_without_r0(system.model) is not None:
            return None
        if (count := int(np.sum(~np.isnan(self._posterior.counts.usable).all(axis=0)))) < FEWEST_FOR_RT:
            message = f"Rt is left out, since values for only {count} periods cannot show a trend."
            self._context.warn("too_few_for_rt", message, count=count)
            return None
        own = {each.name: symbol(each.name) for each in system.fixed if each.name in system.model.constants}
        formulas = system.quantities | own | {name: symbol(name) for name in system.model.schedule.courses}
        quantities, number = self._function(formulas), ReproductionNumber(system.model, list(formulas))

        def rt_at(points: Floats) -> Floats:
            return number(quantities(points), points[-1])[None]

        figures = self._figures(self._posterior.history[-1], rt_at, _RT_DRAWS)
        figures[..., -1:] = self._figures(self._posterior.latest, rt_at, _LATEST_RT_DRAWS)
        spread = Spread(*figures[..., self._timeline.reported])
        if not spread.is_finite(0):
            self._context.warn("no_rt", "Rt is left out, since it has no finite value at some of the estimated states.")
            return None
        band = spread.band(0)
        self._warn_of_reporting(rt_at)
        return Reproduction(
            mean=band.mean, lower=band.lower, upper=band.upper, probability_above_one=spread.above_one[0].tolist()
        )

    def _warn_of_reporting(self, rt_at: Callable[[Floats], Floats]) -> None:
        posterior = self._posterior
        if (share := posterior.proposal.share) is None:
            return
        name, latest = self._system.unknowns[share.axis].name, posterior.latest
        given = [*(values[-1] for values in self._inputs.values()), self._timeline.edges[-1]]
        rows = [
            *(latest.means[0, :, None] + latest.shifts[0]),
            *(posterior.settings[each] for each in self._settings),
            *given,
        ]
        [rts], shares = rt_at(np.array(np.broadcast_arrays(*rows))), posterior.settings[name]
        credible = np.flatnonzero(latest.weights > latest.weights.max() / 10)
        ends = credible[np.argsort(shares[credible])[[0, -1]]]
        (low, high), (low_rt, high_rt) = (
            (float(f"{100 * each:.2g}") for each in shares[ends]),
            rts[ends].round(2).tolist(),
        )
        if high_rt > RT_FACTOR_FROM_SHARE * low_rt and low_rt < 1 < RT_FACTOR_FROM_SHARE * high_rt:
            message = (
                f"The counts allow {low:g}% of infections to be reported, when susceptible people run short and Rt is "
                f"{low_rt:.2f}, or {high:g}%, when Rt is {high_rt:.2f}. The answer averages over that. If you know the "
                f"share, give it as parameters.{name}."
            )
            self._context.warn(
                "rests_on_reporting", message, low=low, high=high, low_rt=low_rt, high_rt=high_rt, name=name
            )

    def _function(self, formulas: Mapping[str, Expression]) -> Function:
        space = self._system.space
        names = [*space.vector, *self._settings, *self._inputs, TIME]
        return Function(formulas.values(), names, space.dynamics.constants)

    def _spread(self, belief: Belief, function: Callable[[Floats], Floats], draws: int) -> Spread:
        return Spread(*self._figures(belief, function, draws)[..., self._timeline.reported])

    def _figures(self, belief: Belief, function: Callable[[Floats], Floats], draws: int) -> Floats:
        """The fields of a `Spread`, for the belief's rows, which are the last steps."""
        steps, size = belief.means.shape
        normal = balanced_normal(size, draws, np.random.default_rng(self._context.seed))
        own = self._posterior.settings_for(draws)
        settings = np.reshape([own[name] for name in self._settings], (-1, 1, draws))
        by_step = np.array([*self._inputs.values(), self._timeline.edges[1:]])[:, -steps:, None]
        stride, pieces = max(1, _NUMBERS_AT_ONCE // (draws * size)), []
        for first in range(0, steps, stride):
            vector = belief.draw(slice(first, first + stride), normal)
            shared = (
                np.broadcast_to(each, (len(each), *vector.shape[1:]))
                for each in (settings, by_step[:, first : first + stride])
            )
            values = function(np.concatenate([vector, *shared]))
            lower, median, upper = np.moveaxis(quantiles_of(values, (0.025, 0.5, 0.975)), -1, 0)
            pieces.append([median, values.std(axis=-1), lower, upper, np.mean(values > 1, axis=-1)])
            self._context.progress(0.9)
        return np.concatenate(pieces, axis=-1)
