"""Charts of counts: the fit, the forecast fan, scenarios, and past forecasts over what happened."""

from collections.abc import Sequence

from models.schema.backtest import BacktestResult
from models.schema.estimate_result import EstimateResult
from models.schema.forecast import LOWER, LOWER_QUARTILE, MEDIAN, UPPER, UPPER_QUARTILE, Quantiles
from service.charts.alert import usual_layers
from service.charts.nowcast import count_layers
from service.charts.shapes import BLUE, GREEN, GREY, VERMILION, Band, Chart, Dots, Layer, Line, Plot, Positions, Rule
from service.charts.wording import series_title, time_axis
from service.languages import Language

_FEWEST_SHOWN = 24
_MOST_PAST_FANS = 30
# An interval may take up this many times the height of what lies inside it.
_HEADROOM = 1.7


def fit_chart(result: EstimateResult, say: Language) -> Chart:
    panels = []
    for name, series in result.series.items():
        predicted = series.predicted
        band = Band(result.times, predicted.lower, predicted.upper, say("95% interval"))
        line = Line(result.times, predicted.mean, say("Predicted one period ahead"), width=1.4)
        panels.append(_counts(name, slice(None), [line, band], predicted.mean, result, say))
    caption = say("Each prediction was made before its value was seen. About 19 values in 20 should lie in the band.")
    return Chart(say("Reports and predictions"), caption, panels, height=220 if len(panels) == 1 else 170)


def forecast_chart(result: EstimateResult, say: Language) -> Chart:
    panels = []
    for name, forecast in (result.forecast or {}).items():
        last = result.times[-1]
        times, quantiles = _joined(last, result.series[name].observed[-1], forecast.times, forecast.quantiles)
        if name in result.nowcast:
            quantiles[0] = result.nowcast[name].quantiles[-1]
        shown = max(_FEWEST_SHOWN, 6 * len(forecast.times))
        # Only so much of the past that the forecast is large enough to read.
        recent = slice(-shown if len(result.times) > 1.5 * shown else None, None)
        finished = slice(recent.start, -len(result.nowcast[name].times) if name in result.nowcast else None)
        fit = Line(result.times[finished], result.series[name].filtered.mean[finished], say("Model's fit"))
        layers = [fit, *_fan(times, quantiles, 2.4, say), Rule("x", last, dash="dotted")]
        in_view = _level(quantiles, UPPER_QUARTILE)
        if alert := result.alert.get(name):
            layers = [*layers[1:], *usual_layers(alert, result.times[recent][0], say)]
            in_view.append(alert.latest.threshold or 0)
        panels.append(_counts(name, recent, layers, in_view, result, say))
    caption = say("Reports should fall in the dark part of the fan half the time, and in the whole fan 19 times in 20.")
    return Chart(say("Forecast"), caption, panels, height=260 if len(panels) == 1 else 180)


def alert_chart(result: EstimateResult, say: Language) -> Chart:
    """The main chart where no forecast was asked for."""
    panels = []
    for name, alert in result.alert.items():
        past = alert.shortened(len(alert.times), 0)
        recent = slice(-sum(str(time) >= past.times[0] for time in result.times), None)
        layers = usual_layers(past, past.times[0], say)
        panels.append(_counts(name, recent, layers, [alert.latest.threshold or 0], result, say))
    caption = say("A count above the dashed line is on alert.")
    return Chart(say("Counts and the threshold"), caption, panels, height=260 if len(panels) == 1 else 180)


def scenario_chart(result: EstimateResult, say: Language) -> Chart:
    panels = []
    for name in result.series:
        for scenario in result.scenarios:
            outcome = scenario.series[name]
            shown = slice(-max(6, len(outcome.times)), None)
            past, observed = result.times[shown], result.series[name].observed[shown]
            layers: list[Layer] = count_layers(name, shown, result, say)
            if name in result.nowcast:
                observed[-1] = result.nowcast[name].quantiles[-1][MEDIAN]
            paths = (
                (outcome.reference, say("Without the change"), GREY),
                (outcome.quantiles, say("With the change"), GREEN),
            )
            for quantiles, label, colour in paths:
                times, joined = _joined(past[-1], observed[-1], outcome.times, quantiles)
                layers += [
                    Line(times, _level(joined, MEDIAN), label, colour, "dashed" if colour == GREY else "solid"),
                    _band(times, joined, LOWER_QUARTILE, UPPER_QUARTILE, "", colour, 0.18),
                ]
            title = f"{series_title(name, result, say)}: {scenario.name}"
            panels.append(Plot(layers, title, time_axis(past, result, say), from_zero=True))
    caption = say(
        "The bands are 50% ranges. Both paths come from the model alone, so they may differ from the forecast."
    )
    return Chart(say("Scenarios"), caption, panels, columns=2, height=210)


def backtest_charts(result: BacktestResult, say: Language) -> dict[str, Chart]:
    horizon = len(result.forecasts[0].times)
    gap = max(horizon + 1, (result.forecasts[-1].origin - result.forecasts[0].origin) // _MOST_PAST_FANS)
    apart = result.forecasts[:1]
    for past in result.forecasts:
        if past.origin >= apart[-1].origin + gap:
            apart.append(past)
    shown = slice(max(0, apart[0].origin - max(6, 3 * horizon)), None)
    layers: list[Layer] = [Dots(result.times[shown], result.observed[shown], say("Reported"))]
    core = list(result.observed[shown])
    for past in apart:
        times, quantiles = _joined(past.time, result.observed[past.origin], past.times, past.quantiles)
        core += _level(quantiles, MEDIAN)
        layers += _fan(times, quantiles, 1.6, say)
    title, axis = series_title(result.of, result, say), time_axis(result.times, result, say)
    panel = Plot(layers, title, axis, from_zero=True, ceiling=_ceiling(core))
    caption = say(
        "Each fan used only what was known at its start. To avoid overlap, {shown} of {count} are drawn.",
        count=len(result.forecasts),
        shown=len(apart),
    )
    charts = {"backtest": Chart(say("Past forecasts and what happened"), caption, [panel], height=270)}
    if horizon > 1 and result.scores.forecast.wis is not None:
        charts["skill"] = _skill_chart(result, say)
    return charts


def _skill_chart(result: BacktestResult, say: Language) -> Chart:
    scores = result.scores
    forecast, model, baseline = (
        [step.wis for step in each.by_step] for each in (scores.forecast, scores.model, scores.baseline)
    )
    steps = range(1, len(forecast) + 1)
    layers = [
        Line(steps, forecast, say("Forecast"), VERMILION, marked=True),
        Line(steps, model, say("The model alone"), BLUE, "dashed", marked=True),
        Line(steps, baseline, say("Expecting no change"), GREY, "dotted", marked=True),
    ]
    panel = Plot(layers, say("Error score (WIS)"), say("Periods ahead"), from_zero=True)
    return Chart(say("Error by how far ahead"), say("Lower is better."), [panel])


def _counts(
    name: str, shown: slice, more: list[Layer], in_view: list[float], result: EstimateResult, say: Language
) -> Plot:
    times, observed = result.times[shown], result.series[name].observed[shown]
    expected = _level(result.nowcast[name].quantiles, UPPER_QUARTILE) if name in result.nowcast else []
    layers = [*count_layers(name, shown, result, say), *more]
    title, axis = series_title(name, result, say), time_axis(times, result, say)
    return Plot(layers, title, axis, from_zero=True, ceiling=_ceiling([*observed, *in_view, *expected]))


def _fan(times: Positions, quantiles: Quantiles, width: float, say: Language) -> list[Layer]:
    return [
        Line(times, _level(quantiles, MEDIAN), say("Forecast"), VERMILION, "dashed", width),
        _band(times, quantiles, LOWER_QUARTILE, UPPER_QUARTILE, say("50% range"), VERMILION, 0.32),
        _band(times, quantiles, LOWER, UPPER, say("95% range"), VERMILION, 0.14),
    ]


def _ceiling(values: Sequence[float | None]) -> float | None:
    highest = max((value for value in values if value is not None), default=0)
    return _HEADROOM * highest if highest >= 3 else None


def _joined(
    last: float | str, value: float | None, times: Positions, quantiles: Quantiles
) -> tuple[Positions, Quantiles]:
    """A fan opens from the last report, which also gives a forecast of one period a width."""
    return [last, *times], [quantiles[0] if value is None else [value] * len(quantiles[0]), *quantiles]


def _level(quantiles: Quantiles, level: int) -> list[float]:
    return [step[level] for step in quantiles]


def _band(
    times: Positions, quantiles: Quantiles, lower: int, upper: int, label: str, colour: str, opacity: float
) -> Band:
    return Band(times, _level(quantiles, lower), _level(quantiles, upper), label, colour, opacity)
