"""An estimate in explicit mode, from the request to the result."""

import time
from collections.abc import Mapping

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.engine.machine_code import seconds_compiling
from models.engine.reproduction import reason_without_r0
from models.filters.projection import project
from models.filters.smoother import smooth
from models.filters.system import Track
from models.forecasting.explicit import ExplicitSimulator
from models.forecasting.forecaster import forecast
from models.forecasting.scenarios import changed_parameters, scenario_outcomes
from models.forecasting.track_record import held_out, naive_predictions, record_of
from models.inference import diagnostics
from models.inference.bands import band, reproduction_band
from models.inference.identifiability import judge
from models.inference.metrics import metrics_of
from models.jobs.estimate.latest_stability import latest_stability
from models.jobs.explicit_filter import explicit_filter
from models.language.expression import Expression, symbol
from models.language.priors import Z95
from models.observations.counts import read_counts
from models.observations.totals import values_by_step
from models.schema.estimate import EstimateRequest, EstimationRequest
from models.schema.estimate_result import (
    Band,
    EstimateResult,
    FilterUsed,
    Metrics,
    ParameterEstimate,
    Reproduction,
    SeriesFit,
    TrackRecord,
    Trajectory,
)
from models.schema.forecast import ScenarioOutcome
from models.schema.reports import Samples
from models.state_space.surveys import BAND_LEVELS, survey_quantiles
from models.validation import with_nulls

Moments = tuple[Floats, Floats]
"""The mean and covariance of the vector at the end of each step."""


class ExplicitPass:
    """One pass over a request's observations."""

    def __init__(self, request: EstimationRequest, context: Context) -> None:
        model, data = request.build_model(), request.data
        self.context, self.timeline = context, data.timeline(model)
        self.names = [series.of for series in data.series]
        self.series = {
            each.of: values_by_step(each, model, self.timeline, context) for each in data.as_values(self.timeline)
        }
        self.observed = np.array([each.values for each in self.series.values()])
        covers = {name: each.covers for name, each in self.series.items()}
        self.filter = explicit_filter(request, model, self.timeline, covers)
        self.model, self.space = self.filter.model, self.filter.space
        started, compiling = time.perf_counter(), seconds_compiling()
        self.track: Track = self.filter.run(self.observed.T, context.seed, context.part(0.0, 0.95).progress)
        self.predicted = self.track.predicted_mean[1:], self.track.predicted_covariance[1:]
        self.filtered = self.track.filtered_mean[1:], self.track.filtered_covariance[1:]
        self.expected = self.track.expected[1:].T, np.sqrt(self.track.expected_variance[1:].T)
        self.reach = self.expected[0] + np.multiply.outer([-Z95, Z95], self.expected[1])
        """The ends of each prediction's 95% interval."""
        readings = dict(self.space.sensor)
        for name, tested in self.filter.own_noise.tested.items():
            row, (means, sds) = self.names.index(name), self.expected
            median, below, above, *ends = survey_quantiles(means[row], sds[row] ** 2, tested, BAND_LEVELS).T
            self.expected = means.copy(), sds
            self.expected[0][row], sds[row], self.reach[:, row] = median, (above - below) / 2, ends
            readings[name] = self.model.derived.get(name, symbol(name))
        self.fitted = self.project(readings, self.filtered)
        self.seconds = time.perf_counter() - started - (seconds_compiling() - compiling)
        self._warn()

    @property
    def log_likelihood(self) -> float:
        return float(self.track.log_density.sum())

    def metrics(self) -> dict[str, Metrics]:
        columns = zip(self.names, self.observed, self.expected[0], self.fitted[0], strict=True)
        return {
            name: metrics_of(observed, predicted, filtered, self._naive(name))
            for name, observed, predicted, filtered in columns
        }

    def project(self, expressions: Mapping[str, Expression], moments: Moments) -> tuple[Floats, Floats]:
        constants, ends = self.space.dynamics.constants, self.timeline.edges[1:]
        return project(list(expressions.values()), self.space.vector, constants, moments, ends, self.filter.inputs)

    def _naive(self, name: str) -> Floats:
        return self.series[name].repeated(self.timeline)

    def _warn(self) -> None:
        context, timeline = self.context, self.timeline
        noises = np.diag(self.filter.problem.observation_noise)
        for name, noise, observed, mean, sd in zip(self.names, noises, self.observed, *self.expected, strict=True):
            if name not in self.filter.own_noise.tested:
                diagnostics.warn_of_lost_digits(name, observed, sd, noise, context)
                diagnostics.warn_of_overconfidence(name, observed, mean, sd, context)
            diagnostics.warn_of_naive_doing_better(name, observed, mean, context, self._naive(name))
            if name in self.space.counters:
                diagnostics.warn_of_falling_total(name, observed, timeline, context)
        diagnostics.warn_of_collapse(self.track, timeline, self.filter.settings.ensemble_size or 0, context)


def run(request: EstimateRequest, context: Context) -> EstimateResult:
    done = ExplicitPass(request, context)
    means, covariances = smooth(done.track)
    smoothed = means[1:], covariances[1:]
    parameters = _parameters(done)
    latest = {name: parameter.estimate for name, parameter in parameters.items()}
    forecasts = None
    samples: dict[str, Samples] = {}
    scenarios: list[ScenarioOutcome] = []
    if request.forecast is not None:
        simulator = ExplicitSimulator(
            done.filter,
            done.track,
            context.seed,
            changed_parameters(request.forecast, done.model),
            request.forecast.tested,
        )
        forecasts, samples = forecast(simulator, done.timeline, request.forecast)
        scenarios = scenario_outcomes(simulator, done.model, done.timeline, request.forecast, context.part(0.95, 1.0))
    return EstimateResult(
        filter=FilterUsed(mode="explicit", method=done.filter.method, members=request.filter.ensemble_size),
        times=done.timeline.times,
        states=_states(done, smoothed),
        series=_series(done),
        parameters=parameters,
        metrics=done.metrics(),
        track_record=_track_record(done, request),
        log_likelihood=done.log_likelihood,
        rt=_rt(done, smoothed),
        stability=latest_stability(done.model, latest, done.timeline.edges[-1], request.integrator.step, context),
        forecast=forecasts,
        samples=samples,
        scenarios=scenarios,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(done.seconds),
    )


def _track_record(done: ExplicitPass, request: EstimationRequest) -> dict[str, TrackRecord]:
    """The noise is given, so no prediction has seen its period."""
    counts, records = read_counts(request.data, done.model, Context(0)), {}
    steps = done.timeline.reported[held_out(counts)].tolist()
    for series, (name, mean, sd) in enumerate(zip(done.names, *done.expected, strict=True)):
        naive = naive_predictions(counts, series, counts.by_step[series], steps, name in done.space.counters)
        intervals = np.array([mean, mean - Z95 * sd, mean + Z95 * sd])[:, steps]
        records[name] = record_of(counts, series, steps, np.vstack([intervals, naive]).T)
    return records


def _states(done: ExplicitPass, smoothed: Moments) -> dict[str, Trajectory]:
    model, shown = done.model, done.timeline.reported
    trajectories = {}
    for expressions in ({name: symbol(name) for name in model.states}, model.derived):
        stages = np.array([done.project(expressions, each) for each in (done.predicted, done.filtered, smoothed)])
        for name, (predicted, filtered, final) in zip(expressions, np.moveaxis(stages, 2, 0), strict=True):
            if not np.isfinite([predicted, filtered, final]).all():
                message = f"{name} is left out, since it has no finite value at some of the estimated states."
                done.context.warn("undefined_quantity", message, name=name)
                continue
            limits = done.filter.limits_of(name)
            if name in model.states and model.bounds(name)[0] >= 0 > limits[0]:
                lowest = np.minimum.reduce([predicted[0], filtered[0], final[0]])
                diagnostics.warn_of_negative(name, lowest, done.timeline, done.context)
            trajectories[name] = Trajectory(
                predicted=band(predicted[0, shown], predicted[1, shown], limits),
                filtered=band(filtered[0, shown], filtered[1, shown], limits),
                smoothed=band(final[0, shown], final[1, shown], limits),
            )
    return trajectories


def _series(done: ExplicitPass) -> dict[str, SeriesFit]:
    shown, tested = done.timeline.reported, done.filter.own_noise.tested
    return {
        name: SeriesFit(
            observed=with_nulls(done.observed[i, shown]),
            tested=with_nulls(tested[name][shown]) if name in tested else None,
            predicted=Band(
                mean=done.expected[0][i, shown].tolist(),
                sd=done.expected[1][i, shown].tolist(),
                lower=done.reach[0, i, shown].tolist(),
                upper=done.reach[1, i, shown].tolist(),
            ),
            filtered=band(done.fitted[0][i, shown], done.fitted[1][i, shown], done.filter.limits_of(name)),
        )
        for i, name in enumerate(done.names)
    }


def _parameters(done: ExplicitPass) -> dict[str, ParameterEstimate]:
    names, problem, shown = list(done.filter.estimate), done.filter.problem, done.timeline.reported
    block = np.ix_(*[np.array([done.space.vector.index(name) for name in names], dtype=np.intp)] * 2)
    prior = problem.covariance + problem.process_noise * np.sum(problem.noise_scales)
    verdicts = judge(names, prior[block], done.track.filtered_covariance[-1][block])
    means, sds = done.project({name: symbol(name) for name in names}, done.filtered)
    estimates = {}
    for name, mean, sd in zip(names, means, sds, strict=True):
        path, verdict = band(mean[shown], sd[shown], done.filter.limits_of(name)), verdicts[name]
        if done.model.bounds(name)[0] >= 0 or done.model.parameters[name] > 0:
            diagnostics.warn_of_negative(name, mean, done.timeline, done.context)
        # One that wanders through Q can be far surer than its wandering alone, and still have no known sign.
        row = done.space.vector.index(name)
        is_loose = path.lower[-1] <= 0 < done.model.parameters[name] and 4 * sd[-1] ** 2 > problem.covariance[row, row]
        identifiable = verdict.identifiable and not is_loose
        if not identifiable:
            message = f"The data do not pin down {name}, so its estimate depends on its starting value and P0."
            done.context.warn("depends_on_start", message, name=name)
        estimates[name] = ParameterEstimate(
            estimate=path.mean[-1],
            lower=path.lower[-1],
            upper=path.upper[-1],
            identifiable=identifiable,
            tied_to=verdict.tied_to,
            path=path,
        )
    return estimates


def _rt(done: ExplicitPass, smoothed: Moments) -> Reproduction | None:
    if reason_without_r0(done.model) is not None:
        return None
    names, shown = list(done.filter.start), done.timeline.reported
    means, covariances = smoothed[0][shown, : len(names)], smoothed[1][shown, : len(names), : len(names)]
    rt = reproduction_band(done.model, names, means, covariances, done.timeline.edges[1:][shown])
    if rt is None:
        done.context.warn("no_rt", "Rt is left out, since it has no finite value at some of the estimated states.")
    return rt
