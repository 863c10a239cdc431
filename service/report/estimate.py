"""The reports of `estimate` and `backtest`: the answer first, then the evidence."""

from collections.abc import Sequence

from models.schema.backtest import BacktestResult
from models.schema.estimate_result import EstimateResult, Reproduction, TrackRecord
from models.schema.forecast import LOWER, LOWER_QUARTILE, MEDIAN, UPPER, UPPER_QUARTILE, Forecast
from models.schema.job import Note
from service.charts.wording import series_title, titled
from service.languages import Language
from service.report.alert import counts_text, method_section, transmission_card
from service.report.nowcast import completeness_card, completeness_sections
from service.report.outline import Card, Outline, Section, Table, Tone, told
from service.report.season import season_sections
from service.report.stability import equilibrium_table

_MOST_FORECAST_ROWS = 28
_NO_TREND = {
    "trend_no_cases",
    "trend_few_cases",
    "trend_no_reports",
    "trend_no_values",
    "trend_few_values",
    "trend_between_rounds",
}


def estimate_outline(result: EstimateResult, say: Language) -> Outline:
    findings = {note.code: note for note in result.findings}
    rt = None if findings.keys() & {*_NO_TREND, "trust_poor"} else result.rt
    headline, tone = _headline(rt, findings, say)
    alert, text = result.alert.get(next(iter(result.series))), []
    answers = _trend_card(rt, say) if rt else None, completeness_card(result, say), _outlook_card(result, say)
    if alert:
        text = [*told(result.headline, say, "level_"), *counts_text(result.headline, say)]
        if "trust_poor" not in findings:
            headline, tone = text.pop(0).removesuffix("."), alert.level
        answers = *answers[1:], transmission_card(result.headline, say)
    cards = filter(None, (*answers, _trust_card(findings, say)))
    forecasts = [_forecast_table(name, each, result, say) for name, each in (result.forecast or {}).items()]
    evidence = ("rt", "fit") if result.forecast else ("fit", "rt")
    sections = [
        Section(chart="forecast" if result.forecast else "alert", tables=[] if alert else forecasts),
        Section(say("Period by period"), tables=forecasts if alert else []),
        *completeness_sections(result, say),
        *season_sections(result, say),
        Section(say("What else the forecast draws on"), told(result.findings, say, "pooled_", "covariate_")),
        Section(text=told(result.findings, say, "scenario_"), chart="scenarios"),
        method_section(result, alert, say),
        *(Section(chart=name) for name in evidence),
        Section(chart="states"),
        Section(say("Parameters"), chart="parameters", tables=[_parameter_table(result, say)]),
    ]
    details = [
        *(_record_section(name, record, result, say) for name, record in result.track_record.items() if record.times),
        Section(say("Errors"), [_about_errors(result, say)], tables=[_errors(result, say)]),
    ]
    if result.stability is not None and result.filter.mode == "explicit":
        table = equilibrium_table(result.stability, result, say)
        details.append(Section(say("Stability"), [say.note(result.stability.conclusion)], "eigenvalues", [table]))
    span = _span(result.times, say)
    if alert:
        since = say("Data since {first}", first=say.period(result.times[0], short=True))
        span = f"{say.numbered(alert.latest.time)} · {since}"
    return Outline(headline, sections, tone, text, list(cards), span, details, front=1 if alert else 0)


def backtest_outline(result: BacktestResult, say: Language) -> Outline:
    scores, score = result.scores, result.scores.forecast
    named = {say("Forecast"): score, say("The model alone"): scores.model, say("Expecting no change"): scores.baseline}
    named |= {say("Without other places and covariates"): scores.alone} if scores.alone else {}
    named |= {say("Nowcast"): scores.nowcast} if scores.nowcast else {}
    table = Table(
        ["", say("Error score (WIS)"), say("Against no change"), "MAE", say("In 50% range"), say("In 95% range")],
        [
            [
                name,
                say.number(each.wis),
                say.number(each.relative_wis, ".2f"),
                say.number(each.mae),
                *(
                    say.percent(None if share is None else 100 * share)
                    for share in (each.coverage_50, each.coverage_95)
                ),
            ]
            for name, each in named.items()
        ],
    )
    if score.relative_wis is None:
        headline = say("These data cannot test the forecasts")
    elif score.relative_wis < 1:
        headline = say("Past forecasts beat expecting no change")
    else:
        headline = say("Past forecasts did not beat expecting no change")
    sections = [Section(chart="backtest"), Section(say("Scores"), chart="skill", tables=[table])]
    return Outline(headline, sections, text=list(map(say.note, result.findings)), span=_span(result.times, say))


def _headline(rt: Reproduction | None, findings: dict[str, Note], say: Language) -> tuple[str, Tone]:
    """A trend from a model that does not fit is no answer, so it must not be what the reader takes away."""
    if "trust_poor" in findings:
        return say.note(findings["trust_poor"]), "doubtful"
    if reasons := findings.keys() & _NO_TREND:
        return say.note(findings[reasons.pop()]), "unclear"
    if rt is None:
        return say("This model has no Rt, so it does not say whether transmission is growing"), "plain"
    headlines = {
        "growing": say("Transmission is probably growing"),
        "shrinking": say("Transmission is probably shrinking"),
        "unclear": say("It is not clear whether transmission is growing or shrinking"),
    }
    return headlines[rt.trend], rt.trend


def _trend_card(rt: Reproduction, say: Language) -> Card:
    text = say(
        "Rt is {rt:.2f} (95% interval {lower:.2f} to {upper:.2f}). Above 1, each infection leads to more than one.",
        rt=rt.mean[-1],
        lower=rt.lower[-1],
        upper=rt.upper[-1],
    )
    return Card(say("Chance that it is growing"), say.chance(rt.probability_above_one[-1]), text)


def _outlook_card(result: EstimateResult, say: Language) -> Card | None:
    if not result.forecast:
        ahead = told(result.headline, say, "chance_")
        return Card(say("What to expect"), "", ahead[0]) if ahead else None
    name, forecast = next(iter(result.forecast.items()))
    step = forecast.next_period()
    lower, median, upper = (say.count(value, step.upper) for value in (step.lower, step.median, step.upper))
    likely = say("Very likely between {lower} and {upper} (95% range).", lower=lower, upper=upper)
    return Card(
        say("Expect for {period}", period=say.period(step.time)),
        say("About {count} {series}", count=median, series=say.term(name)),
        " ".join([likely, *told(result.headline, say, "chance_")]),
    )


def _trust_card(findings: dict[str, Note], say: Language) -> Card | None:
    verdicts = {
        "trust_better": say("Beats a simple guess"),
        "trust_same": say("About as good as a simple guess"),
        "trust_no_better": say("No better than a simple guess"),
        "trust_unknown": say("A rough guide"),
    }
    if (code := next((code for code in verdicts if code in findings), None)) is None:
        return None
    # Version 0.1.0 could store errors that were "0% smaller".
    is_tie = code != "trust_same" and findings[code].values.get("percent") == 0
    verdict = say("Do not rely on it") if "trust_poor" in findings else verdicts["trust_same" if is_tie else code]
    return Card(say("How far to trust it"), verdict, "" if is_tie else say.note(findings[code]))


def _forecast_table(name: str, forecast: Forecast, result: EstimateResult, say: Language) -> Table:
    rows, stride = [], -(-len(forecast.times) // _MOST_FORECAST_ROWS)
    alert = result.alert.get(name)
    for time, step in list(zip(forecast.times, forecast.quantiles, strict=True))[::stride]:
        count = {level: say.count(value, step[UPPER]) for level, value in enumerate(step)}
        ranges = say.between(count[LOWER_QUARTILE], count[UPPER_QUARTILE]), say.between(count[LOWER], count[UPPER])
        rows.append([say.period(time, short=True), count[MEDIAN], *ranges])
        if alert:
            threshold, above = (
                each[alert.times.index(str(time))] for each in (alert.threshold, alert.probability_above)
            )
            rows[-1] += [
                say.whole(threshold and threshold // 1),
                say.number(None) if above is None else say.chance(above),
            ]
    return Table(
        [
            say("Week of") if say.cadence == "weekly" else say("Period"),
            series_title(name, result, say),
            say("50% range"),
            say("95% range"),
            *([say("Threshold"), say("Chance above it")] if alert else []),
        ],
        rows,
    )


def _parameter_table(result: EstimateResult, say: Language) -> Table:
    rows = [
        [
            titled(name, result, say),
            say.number(each.estimate, ".3g"),
            say.between(say.number(each.lower, ".3g"), say.number(each.upper, ".3g")),
            say("Yes") if each.identifiable else say("No"),
        ]
        for name, each in result.parameters.items()
    ]
    return Table([say("Parameter"), say("Estimate"), say("95% interval"), say("Pinned down by the data")], rows)


def _record_section(name: str, record: TrackRecord, result: EstimateResult, say: Language) -> Section:
    rows = [
        [
            say.period(time, short=True),
            say.count(observed, upper),
            say.count(median, upper),
            say.between(say.count(lower, upper), say.count(upper, upper)),
        ]
        for time, observed, median, lower, upper in zip(
            record.times, record.observed, record.predicted, record.lower, record.upper, strict=True
        )
    ]
    table = Table([say("Period"), series_title(name, result, say), say("Predicted"), say("95% range")], rows)
    return Section(say("Track record"), [say("Each period was predicted before it was seen.")], tables=[table])


def _about_errors(result: EstimateResult, say: Language) -> str:
    if result.filter.mode == "explicit":
        return say("Judge a model by its errors one period ahead.")
    return say("These errors flatter the model, whose settings were learned from the same periods.")


def _errors(result: EstimateResult, say: Language) -> Table:
    grades = {"high": say("high"), "good": say("good"), "fair": say("fair"), "poor": say("poor"), None: ""}
    rows = []
    for name, metrics in result.metrics.items():
        series = f"{series_title(name, result, say)} · " if len(result.metrics) > 1 else ""
        for label, errors in (
            (say("One period ahead"), metrics.one_step),
            (say("Repeating the last value"), metrics.naive),
            (say("After each update"), metrics.filtered),
        ):
            figures = say.number(errors.rmse), say.number(errors.mae), say.percent(errors.mape), grades[errors.grade]
            rows.append([series + label, *figures])
    return Table(["", "RMSE", "MAE", "MAPE", say("Accuracy")], rows)


def _span(times: Sequence[float | str], say: Language) -> str:
    return say("Data from {first} to {last}", first=say.period(times[0], short=True), last=say.period(times[-1]))
