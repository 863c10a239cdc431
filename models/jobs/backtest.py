"""The `backtest` kind: forecasts from past origins, each made from the observations up to it."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.forecasting.baseline import baseline_forecast
from models.forecasting.explicit import ExplicitSimulator
from models.forecasting.forecaster import Simulator, predict
from models.forecasting.nowcast import nowcast_of
from models.forecasting.scoring import score
from models.forecasting.season import season_outlook, with_outcome
from models.jobs.automatic_run import AutomaticRun
from models.jobs.backtest_findings import backtest_findings, warn_of_scores
from models.jobs.borrowing import backtest_borrowing_findings, loans_of, vetted
from models.jobs.estimate.explicit import ExplicitPass
from models.jobs.season import season_backtest_findings
from models.jobs.timing import warn_of_timing
from models.language.model import Model
from models.observations.counts import Counts, read_counts
from models.schema.backtest import BacktestRequest, BacktestResult, PastForecast, Scores, ScoreWithSteps
from models.schema.forecast import LEVELS
from models.schema.job import Note, Provenance
from models.schema.reports import PastNowcast
from models.state_space.population import warn_of_unused_population
from models.tuning import SETTLED
from models.validation import with_nulls

# These speak of a last count, which in a backtest is not the last.
_ONLY_THEN = {"incomplete_last_period"}


def run(request: BacktestRequest, context: Context) -> BacktestResult:
    model = request.build_model()
    warn_of_unused_population(request, context)
    warn_of_timing(request, model, context)
    if model.schedule.given:
        message = (
            "Each forecast was given the coming values of {names}. If those were not known at the time, as with "
            "rainfall, the scores flatter the model."
        )
        names = ", ".join(sorted(model.schedule.given))
        context.warn("inputs_known_ahead", message.format(names=names), names=names)
    whole = read_counts(request.data, model, context)
    timeline, name = whole.timeline, whole.names[0]
    horizon = request.forecast.steps(timeline)
    origins = request.chosen_origins(horizon)
    outcomes = np.concatenate([_scored(whole, model), np.full(horizon, np.nan)])

    forecasts: list[PastForecast] = []
    extended, refit_every = timeline.extended(horizon), request.origins_per_fit(origins)
    alone, loans = [], loans_of(request, whole, context)
    for origin, simulator, then, seed in _simulators(request, whole, origins, refit_every, context):
        known = then.timeline.steps
        future = extended.first(known + horizon)
        loan = vetted(loans.get(origin), then, simulator)
        prediction = predict(simulator, future, known, request.forecast.method, loan).predictions[0]
        alone.append(prediction.blended if prediction.alone is None else prediction.alone)
        unsettled = int(np.argmax(then.completeness(0)[::-1] >= SETTLED))
        random = np.random.default_rng([seed, origin])
        baseline = baseline_forecast(_scored(then, model), unsettled + horizon, random)[unsettled:]
        nowcast = None
        if request.data.series[0].reports and len(draws := simulator.nowcast(0)[-horizon:]):
            finals = with_nulls(outcomes[known - len(draws) : known])
            nowcast = PastNowcast(**dict(nowcast_of(then, 0, draws)), observed=finals)
        season = season_outlook(simulator, then, loan) if request.forecast.season else None
        forecasts.append(
            PastForecast(
                origin=origin,
                time=timeline.labels[known - 1],
                times=list(future.labels[known:]),
                observed=with_nulls(outcomes[known : known + horizon]),
                quantiles=prediction.blended.tolist(),
                model=prediction.model.tolist(),
                baseline=baseline.tolist(),
                season=season and with_outcome(season, outcomes[: timeline.steps], known),
                nowcast=nowcast,
            )
        )

    scores = _scores(forecasts, np.array(alone) if loans else None)
    warn_of_scores(name, scores, context)
    return BacktestResult(
        of=name,
        method=request.forecast.method,
        times=timeline.times,
        observed=with_nulls(outcomes[timeline.reported]),
        levels=list(LEVELS),
        forecasts=forecasts,
        scores=scores,
        refit_every=refit_every,
        findings=[
            *backtest_findings(name, scores, len(origins)),
            *backtest_borrowing_findings(list(loans.values()), name, scores),
            *season_backtest_findings([each.season for each in forecasts]),
        ],
        warnings=context.warnings,
        provenance=_provenance(request, context),
        timings=context.timings(),
    )


def _simulators(
    request: BacktestRequest, whole: Counts, origins: Sequence[int], refit_every: int, context: Context
) -> Iterator[tuple[int, Simulator, Counts, int]]:
    """For each origin: what an estimate would have forecast from, the counts as they stood, and its seed."""
    model = request.build_model()
    warnings: dict[str, Note] = {}
    run: AutomaticRun | None = None
    done: ExplicitPass | None = None
    for index, origin in enumerate(origins):
        trial, refit = context.trial(index / len(origins), (index + 1) / len(origins)), index % refit_every == 0
        data = request.data.up_to(origin, whole.timeline)
        then = read_counts(data, model, trial)
        if request.filter.explicit:
            # A filter looks only backwards, so a pass to a later origin serves where it read the same counts.
            last = origins[min(index - index % refit_every + refit_every, len(origins)) - 1]
            for end in (last, origin):
                if done is None or not _begins_with(done.observed, then.reported):
                    cut = request.model_copy(update={"observations": request.written.up_to(end, whole.timeline)})
                    done = ExplicitPass(cut, trial)
            assert done is not None
            yield origin, ExplicitSimulator(done.filter, done.track, trial.seed), then, trial.seed
        else:
            trial.seed = then.seed if request.seed is None else request.seed
            run = AutomaticRun(request, data, then, trial, earlier=None if refit else run)
            yield origin, run.simulator(), then, trial.seed
        # One warning of each kind speaks for all origins, and the latest knows the most.
        warnings |= {note.code: note for note in trial.warnings if note.code not in _ONLY_THEN}
    already = {note.code for note in context.warnings}
    context.warnings += [note for code, note in warnings.items() if code not in already]


def _begins_with(values: Floats, beginning: Floats) -> bool:
    return np.array_equal(values[:, : beginning.shape[1]], beginning, equal_nan=True)


def _scored(counts: Counts, model: Model) -> Floats:
    """The first series as it was reported. A correction is no outcome, nor is an unfinished or a longer count."""
    values = np.where(counts.covers[0] > 1, np.nan, counts.settled(0, counts.reported[0]))
    return np.where(values < 0, np.nan, values) if counts.names[0] in model.named_flows else values


def _scores(forecasts: Sequence[PastForecast], alone: Floats | None) -> Scores:
    outcomes = np.array([each.observed for each in forecasts], dtype=float)
    blended, model, baseline = np.swapaxes([(each.quantiles, each.model, each.baseline) for each in forecasts], 0, 1)
    return Scores(
        forecast=score(blended, baseline, outcomes),
        model=score(model, baseline, outcomes),
        baseline=score(baseline, baseline, outcomes),
        alone=None if alone is None else score(alone, baseline, outcomes),
        nowcast=_nowcast_scores([each.nowcast for each in forecasts if each.nowcast]),
    )


def _nowcast_scores(nowcasts: Sequence[PastNowcast]) -> ScoreWithSteps | None:
    if not nowcasts:
        return None
    shape = len(nowcasts), max(len(each.times) for each in nowcasts)
    (quantiles, face_values), outcomes = np.zeros((2, *shape, len(LEVELS))), np.full(shape, np.nan)
    for row, each in enumerate(nowcasts):
        ages = slice(len(each.times))
        quantiles[row, ages], outcomes[row, ages] = each.quantiles[::-1], np.array(each.observed[::-1], dtype=float)
        face_values[row, ages] = [[count or 0.0] for count in each.reported[::-1]]
    return score(quantiles, face_values, outcomes)


def _provenance(request: BacktestRequest, context: Context) -> Provenance:
    provenance = context.provenance(request)
    if not request.filter.explicit:
        # Without a seed, each origin has that of its own counts, as an estimate would.
        provenance.request["seed"] = request.seed
    return provenance
