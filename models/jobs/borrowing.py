"""What a job borrows from other places and from covariates, and what its result says of that."""

from collections.abc import Sequence

import numpy as np

from models.context import Context
from models.forecasting.forecaster import Simulator
from models.forecasting.pooling.member import POOLED
from models.forecasting.pooling.places import Pool, fingerprint
from models.jobs.estimate.wording import note_at
from models.observations.counts import Counts
from models.schema.backtest import Scores
from models.schema.estimate import EstimateRequest, ForecastingRequest
from models.schema.estimate_result import EstimateResult
from models.schema.forecast import Forecast
from models.schema.job import Note
from models.schema.pooling import Loan

# The pooled forecast rests mostly on so many last counts.
_LAST_STEPS = 2


def loans_of(request: ForecastingRequest, counts: Counts, context: Context) -> dict[int, Loan]:
    """By origin: those of the job's batch, or else what its own covariates give."""
    if (request.borrowed is None and not request.covariates) or request.bar_to_borrowing():
        return {}
    origins = request.chosen_origins(request.horizon(counts.timeline))
    if request.borrowed is not None:
        loans = {loan.origin: loan for loan in request.borrowed.loans}
        if request.borrowed.fingerprint == fingerprint(request, counts) and loans.keys() >= set(origins):
            return loans
        if loans:
            message = "`borrowed` was learned for other data or origins, so this place was forecast alone."
            context.warn("borrowed_for_other_data", message)
        else:
            context.warn("not_pooled", "The places could not be pooled, so this one was forecast alone.")
    if not request.covariates:
        return {}
    pool = Pool()
    pool.add("", request)
    return {loan.origin: loan for loan in next(pool.borrowed(lambda _: context.progress(0.0))).loans}


def vetted(loan: Loan | None, counts: Counts, simulator: Simulator) -> Loan | None:
    """The pool takes counts at their word. Where the fit has just set one aside, only the covariates still hold."""
    if loan is None or (used := simulator.history(0, counts.timeline.steps)) is None:
        return loan
    if np.allclose(counts.by_step[0, -_LAST_STEPS:], used[-_LAST_STEPS:], equal_nan=True):
        return loan
    return loan.model_copy(update={"weight": 0.0, "centres": [], "scales": []})


def borrowing_findings(
    request: EstimateRequest, result: EstimateResult, counts: Counts, loan: Loan | None
) -> list[Note]:
    if loan is None or not result.forecast:
        return []
    name, timeline = counts.names[0], counts.timeline
    made = result.forecast[name]
    cadence = timeline.periods[-1].cadence if timeline.periods else None
    notes = [_about_places(loan, made)] if loan.places else []
    for covariate, lent in loan.effects.items():
        effects = np.subtract(made.covariates.get(covariate, [1.0]), 1)
        step = int(np.argmax(np.abs(effects)))
        percent, time = round(100 * abs(float(effects[step]))), made.times[step]
        code, sentence = (
            ("covariate_nothing", '"{name}" adds nothing: so far it has not helped to predict {series}.')
            if not lent
            else ("covariate_idle", '"{name}" has shown signs of helping to predict {series}, but changes nothing now.')
            if not percent
            else ("covariate_raises", 'Going by the past, "{name}" raises the forecast for {time} by {percent}%.')
            if effects[step] > 0
            else ("covariate_lowers", 'Going by the past, "{name}" lowers the forecast for {time} by {percent}%.')
        )
        notes.append(note_at(code, sentence, cadence, name=covariate, series=name, percent=percent, time=time))
    record, issued = result.track_record.get(name), request.issued.get(name)
    if (
        (made.covariates or _is_pooled(made))
        and record
        and not set(record.times) <= set(issued.times if issued else ())
    ):
        sentence = "The track record is that of this place's counts alone. A backtest also measures what was borrowed."
        notes.append(note_at("pooled_not_in_record", sentence))
    return notes


def _is_pooled(made: Forecast) -> bool:
    return any(member.name == POOLED for member in made.members)


def _about_places(loan: Loan, made: Forecast) -> Note:
    if not _is_pooled(made):
        sentence = "Nothing was borrowed from other places: the counts are too few, or this one's latest are in doubt."
        return note_at("pooled_nothing", sentence)
    sentence = "The forecast borrows the season, the noise and the latest changes of other places ({count:,} in all)."
    if not loan.peers:
        return note_at("pooled_places", sentence, count=loan.places)
    sentence += " It moves most with {names}."
    return note_at("pooled_peers", sentence, count=loan.places, names=", ".join(loan.peers))


def backtest_borrowing_findings(loans: Sequence[Loan], series: str, scores: Scores) -> list[Note]:
    notes, wis, alone = [], scores.forecast.wis, scores.alone and scores.alone.wis
    if places := max((loan.places for loan in loans), default=0):
        sentence = "The forecasts borrowed from other places ({count:,} in all), as those stood at the time."
        notes.append(note_at("backtest_pooled", sentence, count=places))
    for name in loans[0].effects if loans else ():
        count = sum(bool(loan.effects.get(name)) for loan in loans)
        code, sentence = (
            ("backtest_covariate", '"{name}" had earned a say in {count} of the {origins} forecasts.')
            if count
            else ("covariate_nothing", '"{name}" adds nothing: so far it has not helped to predict {series}.')
        )
        notes.append(note_at(code, sentence, name=name, series=series, count=count, origins=len(loans)))
    if wis is not None and alone:
        code, side = ("backtest_borrowing_helped", "lower") if wis <= alone else ("backtest_borrowing_hurt", "higher")
        sentence = f"The error score was {{percent}}% {side} than from this place's counts alone."
        notes.append(note_at(code, sentence, percent=round(100 * abs(1 - wis / alone))))
    return notes
