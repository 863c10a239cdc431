"""An estimate in automatic mode, from the request to the result."""

from collections.abc import Mapping

import numpy as np

from models.context import Context
from models.forecasting.forecaster import forecast
from models.forecasting.nowcast import nowcast_of
from models.forecasting.scenarios import changed_parameters, scenario_outcomes
from models.forecasting.season import season_outlook
from models.inference.adequacy import doubted_parameters
from models.inference.diagnostics import warn_of_naive_doing_better, warn_of_narrow_record
from models.inference.metrics import errors_of, metrics_of
from models.inference.parameters import learned_parameters, learned_settings
from models.inference.summaries import Summaries
from models.jobs.automatic_run import AutomaticRun
from models.jobs.borrowing import borrowing_findings, loans_of, vetted
from models.jobs.estimate.alerts import alerts_of
from models.jobs.estimate.cautions import warn_of_support
from models.jobs.estimate.findings import trust_of
from models.jobs.estimate.latest_stability import latest_stability
from models.jobs.estimate.programme import programme_of
from models.jobs.season import season_findings
from models.observations.counts import read_counts
from models.observations.totals import StepValues
from models.schema.estimate import EstimateRequest, EstimationRequest
from models.schema.estimate_result import EstimateResult, FilterUsed, Metrics, TrackRecord
from models.schema.forecast import ScenarioOutcome
from models.schema.warm_start import Predictions, WarmStart
from models.tuning import LONGEST_RECORD


class AutomaticPass:
    """A run, and how well it fits."""

    def __init__(self, request: EstimationRequest, context: Context, warm: WarmStart | None = None) -> None:
        self.context = context
        counts = read_counts(request.data, request.build_model(), context)
        self.run = AutomaticRun(request, request.data, counts, context.part(0.0, 0.8), with_history=True, warm=warm)
        self.posterior = self.run.posterior
        self.doubted = doubted_parameters(request, self.posterior, context.part(0.8, 0.9))
        warn_of_support(request, self.posterior, context)
        self.summaries = Summaries(self.posterior, context)
        self.series = self.summaries.series()

    @property
    def log_likelihood(self) -> float:
        """Of the values themselves: the filter's densities are those of their logarithms."""
        scaled, measurements = self.posterior.problem.observations.T, self.posterior.system.measurements
        logged = [row for row, each in zip(scaled, measurements, strict=True) if not (each.is_signed or each.is_survey)]
        return float(self.posterior.track.log_density.sum() - np.nansum(logged))

    def metrics(self, records: Mapping[str, TrackRecord] | None = None) -> dict[str, Metrics]:
        """The first value sets the starting state, so its prediction is not scored. Nor are unfinished counts."""
        found, counts = {}, self.run.counts
        for series, (name, fit) in enumerate(self.series.items()):
            values = counts.settled(series, counts.reported[series])
            naive = StepValues(values, counts.covers[series]).repeated(counts.timeline)
            is_scored, predicted = ~np.isnan(values[counts.timeline.reported]), np.array(fit.predicted.mean)
            observed = np.where(is_scored, np.array(fit.observed, dtype=float), np.nan)
            later = np.flatnonzero(~np.isnan(observed))[1:]
            found[name] = metrics_of(observed, predicted, np.array(fit.filtered.mean), naive)
            found[name].one_step = errors_of(observed[later], predicted[later])
            # A track record outweighs a comparison that is in-sample.
            if trust_of(name, (records or {}).get(name)).code not in ("trust_better", "trust_same"):
                warn_of_naive_doing_better(name, observed, predicted, self.context, naive)
        return found


def run(request: EstimateRequest, context: Context) -> EstimateResult:
    done = AutomaticPass(request, context, request.warm_start)
    posterior, summaries, model = done.posterior, done.summaries, done.posterior.system.model
    records = done.run.held_out.track_record(request.forecast.method if request.forecast else "auto", request.issued)
    timeline, metrics = posterior.counts.timeline, done.metrics(records)
    for name, record in records.items():
        warn_of_narrow_record(name, record, context)
    parameters = learned_parameters(posterior, summaries.path, done.doubted, context)
    latest = {name: each.estimate for name, each in parameters.items() if name in model.parameters}
    rt, simulator, written = summaries.rt(), done.run.simulator(), request.build_model()
    loans = loans_of(request, done.run.counts, context)
    loan = vetted(loans.get(len(timeline.reported) - 1), done.run.counts, simulator)
    forecasts, samples = forecast(simulator, timeline, request.forecast, loan)
    scenarios: list[ScenarioOutcome] = []
    if request.forecast and request.forecast.scenarios:
        changing = done.run.simulator(changed_parameters(request.forecast, written))
        scenarios = scenario_outcomes(changing, written, timeline, request.forecast, context.part(0.95, 1.0))
    made = {
        name: Predictions.model_construct(
            **{key: values[-LONGEST_RECORD:] for key, values in record if key != "observed"}
        )
        for name, record in records.items()
    }
    result = EstimateResult(
        filter=FilterUsed(mode="automatic", method=posterior.method, members=request.filter.ensemble_size),
        times=timeline.times,
        states=summaries.states(),
        series=done.series,
        parameters=parameters,
        metrics=metrics,
        track_record=records,
        warm_start=done.run.warm_start(made),
        log_likelihood=done.log_likelihood,
        rt=rt,
        stability=latest_stability(model, latest, timeline.edges[-1], request.integrator.step, context),
        settings=learned_settings(posterior),
        forecast=forecasts,
        nowcast={
            name: nowcast_of(posterior.counts, series, draws)
            for series, name in enumerate(simulator.names)
            if len(draws := simulator.nowcast(series))
        },
        samples=samples,
        programme=programme_of(request, simulator, context),
        scenarios=scenarios,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(posterior.seconds),
    )
    result.alert = alerts_of(request, result, done.run, simulator, loan)
    result.findings = borrowing_findings(request, result, done.run.counts, loan)
    if request.forecast and request.forecast.season and timeline.periods:
        result.season = season_outlook(simulator, done.run.counts, loan)
        result.findings[:0] = season_findings(result.season, simulator.names[0], timeline.periods[0].cadence)
    result.timings = context.timings(posterior.seconds)
    return result
