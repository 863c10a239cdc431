"""The charts of an `estimate`."""

from dataclasses import replace

from models.schema import estimate_result
from models.schema.estimate_result import EstimateResult, Reproduction
from service.charts.forecast import alert_chart, fit_chart, forecast_chart, scenario_chart
from service.charts.programme import programme_charts
from service.charts.shapes import INK, Band, Chart, Layer, Line, Plot, Rule
from service.charts.stability import eigenvalue_chart
from service.charts.wording import time_axis, titled
from service.languages import Language


def estimate_charts(result: EstimateResult, say: Language) -> dict[str, Chart]:
    charts = {"forecast": forecast_chart(result, say)} if result.forecast else {}
    if result.alert and not result.forecast:
        charts["alert"] = alert_chart(result, say)
    if result.programme:
        charts = programme_charts(result.programme, result, say) | charts
    charts["fit"] = fit_chart(result, say)
    if result.scenarios:
        charts["scenarios"] = scenario_chart(result, say)
    if result.rt is not None:
        charts["rt"] = _rt_chart(result.rt, result, say)
    states = [_path(name, state.smoothed, result, say) for name, state in result.states.items()]
    caption = say("What cannot be counted, as the model infers it from all the reports. The bands are 95% intervals.")
    charts["states"] = Chart(say("Hidden states"), caption, states, columns=3, height=105)
    paths = {name: each.path for name, each in result.parameters.items() if len(set(each.path.mean)) > 1}
    if paths:
        panels = [_path(name, path, result, say) for name, path in paths.items()]
        charts["parameters"] = Chart(say("Parameters over time"), say("The bands are 95% intervals."), panels, 2, 130)
    if result.stability is not None and result.stability.equilibria:
        charts["eigenvalues"] = eigenvalue_chart(result.stability, say)
    return charts


def _rt_chart(rt: Reproduction, result: EstimateResult, say: Language) -> Chart:
    layers: list[Layer] = [
        Line(result.times, rt.mean, "Rt"),
        Band(result.times, rt.lower, rt.upper, say("95% interval")),
        Rule("y", 1.0, "Rt = 1", colour=INK),
    ]
    sides = say("Growing"), say("Shrinking")
    panel = Plot(layers, x_label=time_axis(result.times, result, say), ceiling=2 * max(1, *rt.mean), sides=sides)
    caption = say("Rt is how many new infections each infection leads to. Above 1, transmission grows.")
    if any(note.code == "trend_between_rounds" for note in result.findings):
        panel = replace(panel, sides=None)
        caption = say("This Rt holds only between rounds. Infection can fall over the years although it is above 1.")
    return Chart(say("Transmission (Rt)"), caption, [panel])


def _path(name: str, band: estimate_result.Band, result: EstimateResult, say: Language) -> Plot:
    layers: list[Layer] = [Line(result.times, band.mean, width=1.6), Band(result.times, band.lower, band.upper)]
    return Plot(layers, titled(name, result, say), time_axis(result.times, result, say))
