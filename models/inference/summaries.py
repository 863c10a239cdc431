"""States, parameters, Rt and fitted series over time, from draws of the posterior."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from models.context import Context
from models.engine.jit import Floats
from models.engine.reproduction import generation_entries, reason_without_r0, spectral_radius
from models.inference.formulas import Formulas
from models.inference.posterior import Posterior
from models.language.expression import substitute
from models.schema.estimate_result import Band, Reproduction, SeriesFit, Trajectory
from models.state_space.surveys import BAND_LEVELS, survey_quantiles
from models.tuning import FEWEST_FOR_RT, RT_FACTOR_FROM_SHARE, TAIL
from models.validation import with_nulls

_DRAWS = 128
# Sampling noise in the chance that Rt is above 1 is about a point, and a quarter of one at the last step.
_RT_DRAWS, _LATEST_RT_DRAWS = 512, 16_384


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
        quantities = Formulas(posterior, list(formulas.values()), context)
        self._spreads = [self._spread(quantities.figures(stage, _DRAWS)) for stage in posterior.history]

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
        entries = substitute(generation_entries(system.model), system.quantities)
        rt = Formulas(self._posterior, entries, self._context, lambda values: spectral_radius(values)[None])
        figures = rt.figures(self._posterior.history[-1], _RT_DRAWS)
        figures[..., -1:] = rt.figures(self._posterior.latest, _LATEST_RT_DRAWS)
        spread = self._spread(figures)
        if not spread.is_finite(0):
            self._context.warn("no_rt", "Rt is left out, since it has no finite value at some of the estimated states.")
            return None
        band = spread.band(0)
        self._warn_of_reporting(rt)
        return Reproduction(
            mean=band.mean, lower=band.lower, upper=band.upper, probability_above_one=spread.above_one[0].tolist()
        )

    def _warn_of_reporting(self, rt: Formulas) -> None:
        posterior = self._posterior
        if (share := posterior.proposal.share) is None:
            return
        name, latest = self._system.unknowns[share.axis].name, posterior.latest
        [rts], shares = rt.at_latest_centres(), posterior.settings[name]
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

    def _spread(self, figures: Floats) -> Spread:
        return Spread(*figures[..., self._timeline.reported])
