"""The charts of the kinds that follow a model over time: `simulate`, `discretization`, `perturbation` and `twin`."""

from models.schema.discretization import DiscretizationResult
from models.schema.perturbation import PerturbationResult
from models.schema.simulate import SimulateResult
from models.schema.twin import FilterScore, TwinResult
from service.charts.shapes import GREY, INK, PENS, VERMILION, Band, Chart, Dots, Layer, Line, Plot, Rule, Values
from service.charts.wording import method_name, series_title, time_axis, titled
from service.languages import Language


def simulate_charts(result: SimulateResult, say: Language) -> dict[str, Chart]:
    times, axis, is_sparse = result.times, time_axis(result.times, result, say), len(result.times) <= 15
    quantities: dict[str, Values] = {**result.states, **result.derived}
    panels = [
        Plot([Line(times, values, marked=is_sparse)], titled(name, result, say), axis)
        for name, values in quantities.items()
    ]
    charts = {"states": Chart(say("Trajectories"), say("Each state and derived quantity over time."), panels, 3, 130)}
    flows = [
        Plot([Line(times, flow.rate, marked=is_sparse)], series_title(name, result, say), axis, from_zero=True)
        for name, flow in result.flows.items()
    ]
    if flows:
        charts["flows"] = Chart(say("Flows"), say("How much moves per unit of time."), flows, 2, 130)
    return charts


def discretization_charts(result: DiscretizationResult, say: Language) -> dict[str, Chart]:
    runs = sorted(result.runs, key=lambda run: run.step)
    sound = [run for run in runs if run.max_error and not run.diverged]
    diverged = [run for run in runs if run.diverged]
    errors = [run.max_error for run in sound]
    # A run that diverged has no error worth a place on the axis, so it is put above the others.
    top = 10 * max([*filter(None, errors), result.tolerance or 0.0]) or 1.0
    layers: list[Layer] = [
        Line([run.step for run in sound], errors, say("Largest error"), marked=True),
        Dots([run.step for run in diverged], [top] * len(diverged), say("Diverged"), VERMILION, "cross", 9),
    ]
    if result.tolerance is not None:
        layers.append(Rule("y", result.tolerance, say("Tolerance")))
    error = Plot(layers, x_label=say("Step"), x_scale="log", y_scale="log")
    drawn = [run for run in reversed(runs) if not run.diverged][: len(PENS)]
    panels = []
    for name, exact in result.reference.states.items():
        lines = [
            Line(result.times, run.states[name], say("Step {step}", step=run.step), colour, dash, 2.4)
            for run, (colour, dash) in zip(drawn, PENS, strict=False)
        ]
        reference = Line(result.times, exact, say("Continuous solution"), INK, width=1.2)
        panels.append(Plot([*lines, reference], titled(name, result, say), time_axis(result.times, result, say)))
    return {
        "error": Chart(
            say("Error against step"), say("Both axes are logarithmic, so the slope is the order."), [error]
        ),
        "states": Chart(say("Trajectories"), say("The largest steps that did not diverge."), panels, 2, 150),
    }


def perturbation_charts(result: PerturbationResult, say: Language) -> dict[str, Chart]:
    times, axis = result.times, time_axis(result.times, result, say)
    apart = Plot([Line(times, [distance or None for distance in result.separation])], x_label=axis, y_scale="log")
    panels = [
        Plot(
            [
                Line(times, values, say("From the start")),
                Line(times, result.perturbed.states[name], say("From the nudged start"), VERMILION, "dashed"),
            ],
            titled(name, result, say),
            axis,
        )
        for name, values in result.reference.states.items()
    ]
    caption = say(
        "The distance between the two paths. On this logarithmic axis, a straight rise is exponential growth."
    )
    return {
        "separation": Chart(say("Separation"), caption, [apart]),
        "states": Chart(say("Trajectories"), say("Each state, from both starts."), panels, 2, 150),
    }


def twin_charts(result: TwinResult, say: Language) -> dict[str, Chart]:
    run, panels = result.example, []
    for name, band in run.estimate.items():
        layers: list[Layer] = [
            Line(run.times, run.truth[name], say("Truth"), VERMILION, "dashed", 1.6),
            Line(run.times, band.mean, say("Estimate"), width=1.6),
            Band(run.times, band.lower, band.upper, say("95% interval")),
        ]
        if name in run.observations:
            layers.append(Dots(run.times, run.observations[name], say("Observed"), GREY, size=3))
        panels.append(Plot(layers, titled(name, result, say), time_axis(run.times, result, say)))
    caption = say("One of the runs. The filter saw only the observations, and never the truth.")
    return {"truth": Chart(say("Truth against estimate"), caption, panels, 2, 140)}


def filter_name(score: FilterScore, say: Language) -> str:
    return method_name(score.method) + (f" ({say.number(score.members)})" if score.members else "")
