"""The `backtest` kind: forecasts from past origins, each made from the observations up to it."""

from collections.abc import Sequence

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.forecasting.automatic import AutomaticSimulator
from models.forecasting.baseline import baseline_forecast
from models.forecasting.explicit import ExplicitSimulator
from models.forecasting.forecaster import Simulator, predict
from models.forecasting.scoring import score
from models.inference.fit import fit_settings
from models.inference.posterior import Posterior
from models.jobs.estimate.findings import backtest_findings
from models.jobs.explicit_filter import explicit_filter
from models.language.model import Model
from models.observations.counts import Counts, first_steps, read_counts
from models.schema.backtest import BacktestRequest, BacktestResult, PastForecast, Scores
from models.schema.forecast import LEVELS
from models.state_space.population import warn_of_unused_population
from models.validation import with_nulls

_LOWEST_COVERAGE = 0.85
_FEWEST_OUTCOMES = 20


def run(request: BacktestRequest, context: Context) -> BacktestResult:
    model = request.build_model()
    warn_of_unused_population(request, context)
    whole = read_counts(request.data, model, context)
    timeline, name = whole.timeline, whole.names[0]
    horizon = request.forecast.steps(timeline)
    origins = request.chosen_origins(horizon)
    outcomes = np.concatenate([_scored(whole, model), np.full(horizon, np.nan)])

    forecasts: list[PastForecast] = []
    extended = timeline.extended(horizon)
    for block in _blocks(origins, request.origins_per_fit(len(origins))):
        part = context.part(len(forecasts) / len(origins), (len(forecasts) + len(block)) / len(origins))
        simulator, counts = _simulator(request, model, whole, block, part.part(0.0, 0.5))
        for index, origin in enumerate(block):
            part.progress(0.5 + 0.5 * index / len(block))
            known = int(timeline.reported[origin]) + 1
            future, random = first_steps(extended, known + horizon), np.random.default_rng([context.seed, origin])
            prediction = predict(simulator, future, known, request.forecast.method)[0]
            baseline = baseline_forecast(_scored(counts, model)[:known], horizon, random)
            forecasts.append(
                PastForecast(
                    origin=origin,
                    time=timeline.labels[known - 1],
                    times=list(future.labels[known:]),
                    observed=with_nulls(outcomes[known : known + horizon]),
                    quantiles=prediction.blended.tolist(),
                    model=prediction.model.tolist(),
                    baseline=baseline.tolist(),
                )
            )

    scores = _scores(forecasts)
    _warn(name, scores, context)
    return BacktestResult(
        of=name,
        method=request.forecast.method,
        times=timeline.times,
        observed=with_nulls(outcomes[timeline.reported]),
        levels=list(LEVELS),
        forecasts=forecasts,
        scores=scores,
        findings=backtest_findings(name, scores, len(origins)),
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _blocks(origins: Sequence[int], size: int) -> list[Sequence[int]]:
    """The origins that share a fit."""
    return [origins[first : first + size] for first in range(0, len(origins), size)]


def _simulator(
    request: BacktestRequest, model: Model, whole: Counts, block: Sequence[int], context: Context
) -> tuple[Simulator, Counts]:
    """Settings are learned up to the block's first origin. A filter looks only backwards, so one pass serves all."""
    first, last = (int(whole.timeline.reported[origin]) + 1 for origin in (block[0], block[-1]))
    # Whether a first total was carried over is judged by the counts after it, so that is settled at this origin too.
    data = request.data
    series = [
        each.model_copy(update={"values": each.values[: block[0] + 1] + [None] * (len(data.times) - block[0] - 1)})
        for each in data.series
    ]
    then = read_counts(data.model_copy(update={"series": series}), model, Context(context.seed)).up_to(first)
    counts = then.continued_by(whole.up_to(last))
    if request.filter.explicit:
        prepared = explicit_filter(request, model, counts.timeline)
        track = prepared.run(counts.reported.T, context.seed, context.progress)
        return ExplicitSimulator(prepared, track, context.seed), counts
    fit = fit_settings(request, then, context.part(0.0, 0.8))
    return AutomaticSimulator(
        Posterior(fit, counts, request.filter, context.part(0.8, 1.0), smoothing=False), context.seed
    ), counts


def _scored(counts: Counts, model: Model) -> Floats:
    """The first series as it was reported. A negative count is a correction, and not an outcome."""
    values = counts.reported[0]
    return np.where(values < 0, np.nan, values) if counts.names[0] in model.named_flows else values


def _scores(forecasts: Sequence[PastForecast]) -> Scores:
    outcomes = np.array([each.observed for each in forecasts], dtype=float)
    blended, model, baseline = np.swapaxes([(each.quantiles, each.model, each.baseline) for each in forecasts], 0, 1)
    return Scores(
        forecast=score(blended, baseline, outcomes),
        model=score(model, baseline, outcomes),
        baseline=score(baseline, baseline, outcomes),
    )


def _warn(name: str, scores: Scores, context: Context) -> None:
    found = scores.forecast
    if found.relative_wis is not None and found.relative_wis >= 1:
        message = f"The forecasts of {name} were no better than expecting no change."
        context.warn("no_better_than_baseline", message, series=name)
    if found.n < _FEWEST_OUTCOMES:
        message = f"Only {found.n} outcomes were scored, so chance weighs heavily on these scores."
        context.warn("few_outcomes", message, count=found.n)
    elif found.coverage_95 is not None and found.coverage_95 < _LOWEST_COVERAGE:
        percent = round(100 * found.coverage_95)
        message = f"The 95% intervals held only {percent}% of the outcomes, so on these data they are too narrow."
        context.warn("intervals_too_narrow", message, percent=percent)
