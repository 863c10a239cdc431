"""The answer in a few plain sentences."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtr

from models.jobs.estimate.wording import note_at, rounded
from models.periods import Cadence
from models.schema.estimate_result import EstimateResult, Reproduction, SeriesFit, TrackRecord
from models.schema.forecast import LOWER, MEDIAN, UPPER, Forecast, ScenarioOutcome
from models.schema.job import Note
from models.tuning import SHORTEST_RECORD, SKILL_CHANCE

_UNSOUND = {"poor_fit", "overconfident", "counts_exceed_population"}
_TRENDS = {
    "growing": "Transmission is probably growing",
    "shrinking": "Transmission is probably shrinking",
    "unclear": "It is not clear whether transmission is growing or shrinking",
}


def findings_of(result: EstimateResult, cadence: Cadence | None) -> list[Note]:
    """About the first series."""
    name, fit = next(iter(result.series.items()))
    warned = {note.code: note for note in result.warnings if note.values.get("series", name) == name}
    notes = []
    if unsound := [note for code, note in warned.items() if code in _UNSOUND]:
        notes.append(_misfit(name, unsound[0]))
    elif "too_few_for_rt" in warned:
        notes.append(note_at("trend_few_values", "There are too few values of {series} to show a trend.", series=name))
    elif result.rt is not None:
        notes.append(_reason_for_no_trend(name, fit, warned) or _trend(result.rt, result.times[-1], cadence))
    if result.forecast:
        notes += _outlook(name, result.forecast[name], cadence)
    notes += [_effect(name, outcome, cadence) for outcome in result.scenarios]
    return [*notes, trust_of(name, result.track_record.get(name))]


def _misfit(name: str, warning: Note) -> Note:
    """It stands in place of the trend, which a model that does not fit cannot give."""
    sentence = "The model does not fit {series} well, so do not rely on what follows."
    if parameter := warning.values.get("parameter"):
        sentence += " Transmission has changed: let {parameter} vary, in `estimate`."
        return note_at("trust_poor", sentence, series=name, parameter=parameter)
    return note_at("trust_poor", f"{sentence} The warnings say what to try.", series=name)


def _reason_for_no_trend(name: str, fit: SeriesFit, warned: Mapping[str, Note]) -> Note | None:
    if all(value is None for value in fit.observed):
        return note_at("trend_no_values", "No value of {series} was given, so its trend is unknown.", series=name)
    if not any(fit.observed):
        return note_at(
            "trend_no_cases", "With {series} at zero throughout, there is no trend to estimate.", series=name
        )
    if "no_recent_reports" in warned:
        sentence = "With no complete report of {series} for the last {periods:.0f} periods, the trend now is unknown."
        return note_at(
            "trend_no_reports", sentence, series=name, periods=warned["no_recent_reports"].values["periods"] or 0
        )
    if "few_recent_cases" in warned:
        sentence = "With only {count:.0f} {series} in the last {periods:.0f} periods, the counts cannot show a trend."
        values = {key: value for key, value in warned["few_recent_cases"].values.items() if value is not None}
        return note_at("trend_few_cases", sentence, **values)
    return None


def _trend(rt: Reproduction, time: float | str, cadence: Cadence | None) -> Note:
    # No model of real counts is ever certain.
    percent = min(99, max(1, round(100 * rt.probability_above_one[-1])))
    sentence = (
        f"{_TRENDS[rt.trend]}: Rt for {{time}} was {{rt:.2f}} (95% interval {{lower:.2f}} to {{upper:.2f}}), "
        "and the chance that it was above 1 is {percent}%."
    )
    figures = {key: round(values[-1], 2) for key, values in (("rt", rt.mean), ("lower", rt.lower), ("upper", rt.upper))}
    return note_at(f"trend_{rt.trend}", sentence, cadence, time=time, percent=percent, **figures)


def _outlook(name: str, forecast: Forecast, cadence: Cadence | None) -> list[Note]:
    sentences = {
        0: ("outlook_next", "For {time}, expect about {median:,} {series} (95% interval {lower:,} to {upper:,})."),
        -1: ("outlook_last", "For {time}, expect about {median:,} ({lower:,} to {upper:,})."),
    }
    notes = []
    for step, (code, sentence) in list(sentences.items())[: len(forecast.times)]:
        lower, median, upper = (
            rounded(forecast.quantiles[step][level], forecast.quantiles[step][UPPER])
            for level in (LOWER, MEDIAN, UPPER)
        )
        notes.append(
            note_at(
                code, sentence, cadence, series=name, time=forecast.times[step], median=median, lower=lower, upper=upper
            )
        )
    return notes


def _effect(name: str, outcome: ScenarioOutcome, cadence: Cadence | None) -> Note:
    series = outcome.series[name]
    code, verb, sign = (
        ("scenario_averts", "lower", 1) if series.averted.estimate >= 0 else ("scenario_adds", "raise", -1)
    )
    size = max(abs(series.averted.lower), abs(series.averted.upper))
    lower, upper = sorted(rounded(sign * end, size) for end in (series.averted.lower, series.averted.upper))
    sentence = (
        f'In the model, "{{name}}" would {verb} {{series}} by {{amount:,}} in all '
        "(95% interval {lower:,} to {upper:,}), or {percent}%, through {time}."
    )
    amount, percent = rounded(sign * series.averted.estimate, size), round(abs(series.averted_percent.estimate))
    return note_at(
        code,
        sentence,
        cadence,
        name=outcome.name,
        series=name,
        amount=amount,
        lower=lower,
        upper=upper,
        percent=percent,
        time=series.times[-1],
    )


def trust_of(name: str, record: TrackRecord | None) -> Note:
    """By Diebold and Mariano's test of the squared errors."""
    if record is None or len(record.times) < SHORTEST_RECORD or record.naive == record.observed:
        sentence = (
            "The values of {series} are too few or too even to show how well the model predicts, so treat this as a "
            "rough guide."
        )
        return note_at("trust_unknown", sentence, series=name)
    seen, count = np.array(record.observed), len(record.times)
    ours, naive = (record.predicted - seen) ** 2, (record.naive - seen) ** 2
    chance = stdtr(count - 1, -abs(np.mean(ours - naive)) / np.std(ours - naive, ddof=1) * np.sqrt(count))
    ratio = float(np.sqrt(ours.sum() / naive.sum()))
    percent, inside = round(100 * abs(1 - ratio)), int(np.sum((record.lower <= seen) & (seen <= record.upper)))
    code, words = (
        ("trust_same", "about the same as")
        if not (chance < SKILL_CHANCE and percent)
        else ("trust_better", "{percent}% smaller than")
        if ratio < 1
        else ("trust_no_better", "{percent}% larger than")
    )
    sentence = (
        f"Over the last {{count}} periods, each predicted before it was seen, the errors were {words} those of "
        "repeating the last value, and the 95% intervals held {inside} of them."
    )
    return note_at(code, sentence, series=name, percent=percent, inside=inside, count=count)
