"""The answer in a few plain sentences."""

from datetime import date

import numpy as np

from models.periods import Cadence
from models.schema.backtest import Scores
from models.schema.estimate_result import EstimateResult, Reproduction, SeriesFit
from models.schema.forecast import LOWER, MEDIAN, UPPER, Forecast, ScenarioOutcome
from models.schema.job import Note

# Fewer predictions than this say nothing about skill.
_FEWEST_TO_JUDGE = 8
_UNSOUND = {"poor_fit", "overconfident", "counts_exceed_population"}
_TRENDS = {
    "growing": "Transmission is probably growing",
    "shrinking": "Transmission is probably shrinking",
    "unclear": "It is not clear whether transmission is growing or shrinking",
}


def findings_of(result: EstimateResult, cadence: Cadence | None) -> list[Note]:
    """About the first series."""
    name, fit = next(iter(result.series.items()))
    warned = {note.code: note for note in result.warnings if note.values.get("series") == name}
    notes = []
    if not _UNSOUND.isdisjoint(warned):
        sentence = "The model does not fit {series} well, so do not rely on what follows."
        notes.append(_note("trust_poor", sentence, series=name))
    if result.rt is not None and not any(fit.observed):
        sentence = "With {series} at zero throughout, there is no trend to estimate."
        notes.append(_note("trend_no_cases", sentence, series=name))
    elif result.rt is not None and "no_recent_reports" in warned:
        sentence = "With no report of {series} for the last {periods:.0f} periods, the trend now is unknown."
        silent = warned["no_recent_reports"].values["periods"] or 0
        notes.append(_note("trend_no_reports", sentence, series=name, periods=silent))
    elif result.rt is not None and "few_recent_cases" in warned:
        sentence = "With only {count:.0f} {series} in the last {periods:.0f} periods, the counts cannot show a trend."
        values = {key: value for key, value in warned["few_recent_cases"].values.items() if value is not None}
        notes.append(_note("trend_few_cases", sentence, **values))
    elif result.rt is not None:
        notes.append(_trend(result.rt, result.times[-1], cadence))
    if result.forecast:
        notes += _outlook(name, result.forecast[name], cadence)
    notes += [_effect(name, outcome, cadence) for outcome in result.scenarios]
    return [*notes, _trust(name, fit)]


def backtest_findings(name: str, scores: Scores, origins: int) -> list[Note]:
    score = scores.forecast
    if score.relative_wis is None or score.coverage_95 is None or score.coverage_50 is None:
        return [_note("backtest_unscored", "The values of {series} give nothing to compare forecasts on.", series=name)]
    code, side = ("backtest_better", "lower") if score.relative_wis < 1 else ("backtest_worse", "higher")
    skill = (
        f"Over {{origins}} past forecasts of {{series}}, the error score was {{percent}}% {side} than that of "
        "expecting no change."
    )
    coverage = "The 95% intervals held {coverage_95}% of what followed, and the 50% intervals {coverage_50}%."
    return [
        _note(code, skill, series=name, origins=origins, percent=round(100 * abs(1 - score.relative_wis))),
        _note(
            "backtest_coverage",
            coverage,
            coverage_95=round(100 * score.coverage_95),
            coverage_50=round(100 * score.coverage_50),
        ),
    ]


def _trend(rt: Reproduction, time: float | str, cadence: Cadence | None) -> Note:
    # No model of real counts is ever certain.
    percent = min(99, max(1, round(100 * rt.probability_above_one[-1])))
    sentence = (
        f"{_TRENDS[rt.trend]}: Rt for {{time}} was {{rt:.2f}} (95% interval {{lower:.2f}} to {{upper:.2f}}), "
        "and the chance that it was above 1 is {percent}%."
    )
    figures = {key: round(values[-1], 2) for key, values in (("rt", rt.mean), ("lower", rt.lower), ("upper", rt.upper))}
    return _note(f"trend_{rt.trend}", sentence, cadence, time=time, percent=percent, **figures)


def _outlook(name: str, forecast: Forecast, cadence: Cadence | None) -> list[Note]:
    sentences = {
        0: ("outlook_next", "For {time}, expect about {median:,} {series} (95% interval {lower:,} to {upper:,})."),
        -1: ("outlook_last", "For {time}, expect about {median:,} ({lower:,} to {upper:,})."),
    }
    notes = []
    for step, (code, sentence) in list(sentences.items())[: len(forecast.times)]:
        lower, median, upper = (
            _rounded(forecast.quantiles[step][level], forecast.quantiles[step][UPPER])
            for level in (LOWER, MEDIAN, UPPER)
        )
        notes.append(
            _note(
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
    lower, upper = sorted(_rounded(sign * end, size) for end in (series.averted.lower, series.averted.upper))
    sentence = (
        f'In the model, "{{name}}" would {verb} {{series}} by {{amount:,}} in all '
        "(95% interval {lower:,} to {upper:,}), or {percent}%, through {time}."
    )
    amount, percent = _rounded(sign * series.averted.estimate, size), round(abs(series.averted_percent.estimate))
    return _note(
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


def _trust(name: str, fit: SeriesFit) -> Note:
    observed = np.array(fit.observed, dtype=float)
    present = ~np.isnan(observed)
    seen = observed[present]
    mean, lower, upper = (
        np.array(each)[present][1:] for each in (fit.predicted.mean, fit.predicted.lower, fit.predicted.upper)
    )
    naive = float(np.sum(np.diff(seen) ** 2))
    if len(mean) < _FEWEST_TO_JUDGE or naive == 0:
        sentence = (
            "The values of {series} are too few or too even to show how well the model predicts, so treat this as a "
            "rough guide."
        )
        return _note("trust_unknown", sentence, series=name)
    ratio = float(np.sqrt(np.sum((mean - seen[1:]) ** 2) / naive))
    code, side = ("trust_better", "smaller") if ratio < 1 else ("trust_no_better", "larger")
    sentence = (
        f"On these data, the model's errors one period ahead were {{percent}}% {side} than those of repeating the last "
        "value, and its 95% intervals held {inside} of {count} values."
    )
    inside = int(np.sum((lower <= seen[1:]) & (seen[1:] <= upper)))
    return _note(code, sentence, series=name, percent=round(100 * abs(1 - ratio)), inside=inside, count=len(mean))


def _rounded(value: float, size: float) -> float:
    """To a whole number where amounts of this size are counts, and otherwise to two digits."""
    return round(value) if abs(size) >= 3 or value == 0 else float(f"{value:.2g}")


def _note(code: str, sentence: str, cadence: Cadence | None = None, /, **values: float | str) -> Note:
    shown = values | ({"time": _spoken(values["time"], cadence)} if "time" in values else {})
    return Note(code=code, message=sentence.format(**shown), values=dict(values))


def _spoken(time: float | str, cadence: Cadence | None) -> str:
    if not isinstance(time, str):
        return f"time {time:g}"
    if cadence == "monthly" and time.endswith("-01"):
        return f"{date.fromisoformat(time):%B %Y}"
    return {"daily": time, "weekly": f"the week of {time}"}.get(cadence or "", f"the period from {time}")
