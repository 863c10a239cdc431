"""An estimate in automatic mode, from the request to the result."""

from dataclasses import replace

import numpy as np

from models.context import Context
from models.errors import JobFailure
from models.forecasting.automatic import AutomaticSimulator
from models.forecasting.forecaster import Simulator, forecast
from models.forecasting.scenarios import changed_parameters, scenario_outcomes
from models.inference.adequacy import ends_incomplete, warn_of_fit
from models.inference.diagnostics import warn_of_naive_doing_better
from models.inference.fit import fit_settings
from models.inference.metrics import errors_of, metrics_of
from models.inference.parameters import learned_parameters, learned_settings
from models.inference.posterior import Posterior
from models.inference.summaries import Summaries
from models.jobs.estimate.latest_stability import latest_stability
from models.jobs.estimate.rival import PooledSimulator, is_serious, rival_share, spanning
from models.observations.counts import read_counts
from models.schema.estimate import EstimateRequest, EstimationRequest
from models.schema.estimate_result import EstimateResult, FilterUsed, Metrics, ParameterEstimate, Reproduction
from models.schema.forecast import ScenarioOutcome


class AutomaticPass:
    """The learned settings, and the filter's pass with them."""

    def __init__(self, request: EstimationRequest, context: Context) -> None:
        self.context = context
        counts = read_counts(request.data, request.build_model(), context)
        self.fit = fit_settings(request, counts, context.part(0.0, 0.7))
        self.posterior = Posterior(self.fit, counts, request.filter, context.part(0.7, 0.9), smoothing=True)
        warn_of_fit(request, self.posterior, context)
        if ends_incomplete(self.posterior, counts.timeline.steps):
            usable = counts.usable.copy()
            usable[:, -1] = np.nan
            mended = replace(counts, usable=usable)
            self.posterior = Posterior(self.fit, mended, request.filter, context.part(0.9, 0.9), smoothing=True)
        self.summaries = Summaries(self.posterior, context)
        self.series = self.summaries.series()

    @property
    def log_likelihood(self) -> float:
        """Of the values themselves: the filter's densities are those of their logarithms."""
        scaled = self.posterior.problem.observations.T
        logged = [row for row, each in zip(scaled, self.fit.system.measurements, strict=True) if not each.is_signed]
        return float(self.posterior.track.log_density.sum() - np.nansum(logged))

    def metrics(self) -> dict[str, Metrics]:
        """The first value sets the starting state, so its prediction is not scored."""
        found = {}
        for name, fit in self.series.items():
            observed, predicted = np.array(fit.observed, dtype=float), np.array(fit.predicted.mean)
            later = np.flatnonzero(~np.isnan(observed))[1:]
            found[name] = metrics_of(observed, predicted, np.array(fit.filtered.mean))
            found[name].one_step = errors_of(observed[later], predicted[later])
            warn_of_naive_doing_better(name, observed, predicted, self.context)
        return found


def run(request: EstimateRequest, context: Context) -> EstimateResult:
    done = AutomaticPass(request, context)
    posterior, summaries, model = done.posterior, done.summaries, done.fit.system.model
    timeline, metrics = posterior.counts.timeline, done.metrics()
    parameters = learned_parameters(done.fit, summaries.path, context)
    latest = {name: each.estimate for name, each in parameters.items() if name in model.parameters}
    rt, rival = _with_rival(request, done, parameters, context)
    forecasts = None
    scenarios: list[ScenarioOutcome] = []
    if request.forecast is not None:
        changed = changed_parameters(request.forecast, request.build_model())
        simulator: Simulator = AutomaticSimulator(posterior, context.seed, changed)
        if rival is not None:
            simulator = PooledSimulator(simulator, AutomaticSimulator(rival, context.seed, changed))
        forecasts = forecast(simulator, timeline, request.forecast)
        scenarios = scenario_outcomes(
            simulator, request.build_model(), timeline, request.forecast, context.part(0.95, 1.0)
        )
    return EstimateResult(
        filter=FilterUsed(mode="automatic", method=posterior.method, members=request.filter.ensemble_size),
        times=timeline.times,
        states=summaries.states(),
        series=done.series,
        parameters=parameters,
        metrics=metrics,
        log_likelihood=done.log_likelihood,
        rt=rt,
        stability=latest_stability(model, latest, timeline.edges[-1], request.integrator.step, context),
        settings=learned_settings(done.fit),
        forecast=forecasts,
        scenarios=scenarios,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(posterior.seconds),
    )


def _with_rival(
    request: EstimateRequest, done: AutomaticPass, parameters: dict[str, ParameterEstimate], context: Context
) -> tuple[Reproduction | None, Posterior | None]:
    """Rt, and the fit with a higher reported share if that has to be reckoned with."""
    rt = done.summaries.rt()
    if rt is None or (found := rival_share(done.posterior, parameters)) is None or found[0] in request.estimate:
        return rt, None
    name, share = found
    try:
        other = request.model_copy(update={"parameters": request.parameters | {name: share}})
        rival = AutomaticPass(other, context.trial(0.9, 0.95))
    except JobFailure:
        return rt, None
    rival_rt = rival.summaries.rt()
    if rival_rt is None or not is_serious(rt, rival_rt, done.log_likelihood - rival.log_likelihood):
        return rt, None
    low, high = (float(f"{100 * each:.2g}") for each in (parameters[name].estimate, share))
    low_rt, high_rt = round(rt.mean[-1], 2), round(rival_rt.mean[-1], 2)
    message = (
        f"The counts fit as well with {low:g}% of infections reported, when susceptible people run short and Rt is "
        f"{low_rt:.2f}, as with {high:g}%, when Rt is {high_rt:.2f}. Rt and the forecast span both, and the hidden "
        f"states show the first. If you know the share, give it as parameters.{name}."
    )
    context.warn("rests_on_reporting", message, low=low, high=high, low_rt=low_rt, high_rt=high_rt, name=name)
    return spanning(rt, rival_rt), rival.posterior
