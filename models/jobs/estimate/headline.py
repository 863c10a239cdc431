"""The answer in the order that an office needs it: the level and the counts, what to expect, and only then Rt."""

import math
from collections.abc import Iterator

from models import tuning
from models.alerts.growth import Growth, growth_at
from models.jobs.estimate.wording import note_at
from models.language.model import Model
from models.schema.alert import CHANGE_SPANS, Alert
from models.schema.estimate_result import EstimateResult, Reproduction
from models.schema.forecast import usual_horizon
from models.schema.job import Note

_TRENDS = {"trend_growing", "trend_shrinking", "trend_unclear"}
_GRADES = {
    "rt_surely_growing": "Transmission is very likely growing",
    "rt_growing": "Transmission is probably growing",
    "rt_leans_growing": "Transmission may be growing",
    "rt_steady": "Transmission could be going either way",
    "rt_leans_shrinking": "Transmission may be slowing",
    "rt_shrinking": "Transmission is probably slowing",
    "rt_surely_shrinking": "Transmission is very likely slowing",
}


def headline_of(result: EstimateResult, model: Model, time: float) -> list[Note]:
    """About the first series. `time` is the model's at the end of the data."""
    name = next(iter(result.series))
    if (alert := result.alert.get(name)) is None:
        return []

    def found(*prefixes: str) -> list[Note]:
        return [note for note in result.findings if note.code.startswith(prefixes)]

    trend = found("trend_")
    if alert.reporting == "silent":
        trend = []
    elif result.rt is not None and any(note.code in _TRENDS for note in trend):
        trend = list(_transmission(result.rt, alert, _growth(result.rt, result, model, time), model))
    first = [
        *found("trust_poor"),
        _level(name, alert),
        *_counts(name, alert, name in result.nowcast),
        *found("nowcast_", "latest_taken_"),
    ]
    told = [*first, *found("outlook_"), *_chance_ahead(alert), *trend]
    return [*told, *(note for note in result.findings if note not in told and not note.code.startswith("trend_"))]


def _level(name: str, alert: Alert) -> Note:
    latest, cadence = alert.latest, alert.cadence
    if alert.reporting == "missing":
        sentence = "Unknown: there is no report of {series} for {time}."
        return note_at("level_no_report", sentence, cadence, series=name, time=latest.time)
    if alert.reporting == "silent":
        sentence = "Unknown: {series} suddenly stopped being reported, so check that the zeros are true."
        return note_at("level_silent", sentence, series=name)
    if alert.level == "unknown":
        return note_at("level_no_history", "Unknown: there are too few earlier counts to compare with.")
    if alert.level == "watch":
        return note_at("level_watch", "Watch: {series} may well pass the threshold soon.", series=name)
    if alert.level == "normal":
        return note_at("level_normal", "Normal: {series} are not above the threshold.", series=name)
    if (latest.probability_above or 0) < tuning.SURE_CHANCE:
        return note_at("level_likely_alert", "Alert: {series} are probably above the threshold.", series=name)
    return note_at("level_alert", "Alert: {series} are above the threshold.", series=name)


def _counts(name: str, alert: Alert, is_filling: bool) -> Iterator[Note]:
    latest, cadence = alert.latest, alert.cadence
    if latest.expected is None:
        return
    count, time = round(latest.expected), latest.time
    if latest.expected == latest.count and is_filling:
        sentence = "There were at least {count:,} {series} in {time}."
        yield note_at("count_so_far", sentence, cadence, series=name, count=count, time=time)
    elif latest.expected == latest.count:
        sentence = "There were {count:,} {series} in {time}."
        yield note_at("count_reported", sentence, cadence, series=name, count=count, time=time)
    else:
        sentence = "There were an estimated {count:,} {series} in {time}."
        yield note_at("count_estimated", sentence, cadence, series=name, count=count, time=time)
    if latest.threshold is not None:
        threshold = math.floor(latest.threshold)
        if latest.times_usual is not None and latest.usual is not None:
            sentence = "That is {ratio:,.1f} times the usual {usual:,}, and the threshold is {threshold:,}."
            ratio, usual = round(latest.times_usual, 1), round(latest.usual)
            yield note_at("count_against_usual", sentence, ratio=ratio, usual=usual, threshold=threshold)
        else:
            yield note_at("count_against_threshold", "The threshold is {threshold:,}.", threshold=threshold)
    if alert.baseline == "recent":
        yield note_at("usual_is_recent", 'With under two years of history, "usual" is the level of recent periods.')
    span = CHANGE_SPANS[cadence][1]
    if latest.change == 0:
        yield note_at("change_none", "Counts are about level with the previous {span}.", span=span)
    elif latest.change is not None:
        code, side = ("change_up", "up") if latest.change > 0 else ("change_down", "down")
        sentence = f"Counts are {side} {{percent:,}}% on the previous {{span}}."
        yield note_at(code, sentence, percent=round(100 * abs(latest.change)), span=span)


def _chance_ahead(alert: Alert) -> Iterator[Note]:
    """At the end of the usual horizon or, for a watch, where it is highest."""
    steps = range(alert.now + 1, min(len(alert.times), alert.now + 1 + usual_horizon(alert.cadence)))
    if not steps:
        return
    step = max(steps, key=lambda each: alert.probability_above[each] or 0) if alert.level == "watch" else steps[-1]
    if (chance := alert.probability_above[step]) is not None:
        sentence = "The chance of being above the threshold in {time} is {percent}%."
        yield note_at("chance_ahead", sentence, alert.cadence, time=alert.times[step], percent=_percent(chance))


def _growth(rt: Reproduction, result: EstimateResult, model: Model, time: float) -> Growth | None:
    values = {name: state.smoothed.mean[-1] for name, state in result.states.items()}
    return growth_at(rt.mean[-1], model, values | {name: p.estimate for name, p in result.parameters.items()}, time)


def _transmission(rt: Reproduction, alert: Alert, growth: Growth | None, model: Model) -> Iterator[Note]:
    chance = rt.probability_above_one[-1]
    grades = (tuning.STEADY_CHANCE, tuning.TREND_CHANCE, tuning.SURE_CHANCE)
    side = sum(chance >= each for each in grades) - sum(chance <= 1 - each for each in grades)
    code = list(_GRADES)[len(grades) - side]
    latest, lower, upper = (round(values[-1], 2) for values in (rt.mean, rt.lower, rt.upper))
    figures = (
        ": Rt is {rt:.2f} (95% interval {lower:.2f} to {upper:.2f}), and its chance of being above 1 is {percent}%."
    )
    yield note_at(code, _GRADES[code] + figures, rt=latest, lower=lower, upper=upper, percent=_percent(chance))

    heading = _heading(alert)
    if heading > 0 > side:
        yield note_at("rt_yet_rising", "Counts may rise all the same: they lag transmission, and follow the season.")
    elif heading < 0 < side:
        yield note_at("rt_yet_falling", "Counts may fall all the same: they lag transmission, and follow the season.")
    elif growth and growth.per_day * side > 0 and abs(growth.per_day) > math.log(2) / tuning.LONGEST_DOUBLING_DAYS:
        code, verb = ("rt_doubling", "double") if side > 0 else ("rt_halving", "halve")
        days = float(f"{math.log(2) / abs(growth.per_day):.2g}")
        yield note_at(code, f"If that Rt held, infections would {verb} in about {{days:g}} days.", days=days)
    if growth and growth.has_vector and "mosquito" in model.definition.model_dump_json().lower():
        sentence = (
            "Rt counts one step, from people to mosquitoes or back, so each case leads to about {cycle:.1f} more "
            "cases, some weeks later."
        )
        yield note_at("rt_through_mosquitoes", sentence, cycle=round(rt.mean[-1] ** 2, 1))


def _heading(alert: Alert) -> int:
    """Whether the forecast ends above the latest count, or below it."""
    now, last = alert.latest.expected, alert.expected[-1]
    return 0 if now is None or last is None else (last > now) - (last < now)


def _percent(chance: float) -> int:
    # No model of real counts is ever certain.
    return min(99, max(1, round(100 * chance)))
