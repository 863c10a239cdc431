"""What a change of parameters would avert: the model's future with it and without it, on the same random draws."""

from dataclasses import replace

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.forecasting.forecaster import Paths, Simulator, finite_paths
from models.forecasting.simulation import Change
from models.inference.draws import quantiles_of
from models.language.model import Model
from models.schema.forecast import LEVELS, ForecastSettings, Interval, Scenario, ScenarioOutcome, ScenarioSeries
from models.timeline import Timeline

# Futures that differ by less than this share differ only by the error of the integrator.
_SAME = 1e-6
# A bound that holds back fewer of the futures than this lies outside the 95% interval.
_FEWEST_HELD = 0.025


def scenario_outcomes(
    simulator: Simulator, model: Model, timeline: Timeline, settings: ForecastSettings, context: Context
) -> list[ScenarioOutcome]:
    future, outcomes = timeline.extended(settings.steps(timeline)), []
    for index, scenario in enumerate(settings.scenarios):
        context.progress(index / len(settings.scenarios))
        change = _change(scenario, model, future, timeline.steps, f"forecast.scenarios[{index}]")
        outcomes.append(_outcome(simulator, model, future, timeline.steps, scenario, change, context))
    return outcomes


def changed_parameters(settings: ForecastSettings, model: Model) -> list[str]:
    named = {name for scenario in settings.scenarios for name in (*scenario.multiply, *scenario.parameters)}
    return sorted(named | {name for name, leader in model.incidence_follows.items() if leader in named})


def _change(scenario: Scenario, model: Model, future: Timeline, known: int, field: str) -> Change:
    terms = {name: term for name, term in scenario.terms.items() if name not in model.schedule.courses}
    follows = {name: leader for name, leader in model.incidence_follows.items() if leader in terms}
    bounds = {name: model.bounds(name) for name in scenario.multiply}
    schedule = scenario.schedule(model, future, known, field) or None
    return Change(scenario.begins(future, known), terms, bounds, follows, schedule)


def _outcome(
    simulator: Simulator,
    model: Model,
    future: Timeline,
    known: int,
    scenario: Scenario,
    change: Change,
    context: Context,
) -> ScenarioOutcome:
    reference, changed = finite_paths(simulator, future, known, [Change(), change])
    _warn_of_bounds(simulator, model, future, known, scenario, change, context)
    if not _share_differing(reference, changed):
        message = (
            f'"{scenario.name}" changes nothing in this forecast: its parameters keep the values that they had, or the '
            "rates that they are in are zero throughout. That is no evidence that the measure would not work."
        )
        context.warn("scenario_without_effect", message, scenario=scenario.name)
    series = {}
    for row, name in enumerate(simulator.names):
        without, averted = reference.means[row].sum(axis=0), (reference.means[row] - changed.means[row]).sum(axis=0)
        series[name] = ScenarioSeries(
            times=list(future.labels[known:]),
            levels=list(LEVELS),
            quantiles=quantiles_of(changed.reports[row]).tolist(),
            reference=quantiles_of(reference.reports[row]).tolist(),
            averted=_interval(averted),
            averted_percent=_interval(100 * averted / np.where(without == 0, np.inf, without)),
        )
    # A period is labelled by its first day, but a number by the end of its interval.
    at_once = future.labels[known if future.periods else known - 1]
    return ScenarioOutcome(
        name=scenario.name, start=at_once if scenario.start is None else scenario.start, series=series
    )


def _warn_of_bounds(
    simulator: Simulator,
    model: Model,
    future: Timeline,
    known: int,
    scenario: Scenario,
    change: Change,
    context: Context,
) -> None:
    """A bound binds in the futures that would be different without it."""
    bounded = None
    for name, bound in scenario.bounds_in_reach(model):
        lowest, highest = change.bounds[name]
        lifted = (lowest, np.inf) if bound == highest else (-np.inf, highest)
        bounded = bounded or simulator.simulate(future, known, change)
        free = simulator.simulate(future, known, replace(change, bounds={**change.bounds, name: lifted}))
        if (held := _share_differing(bounded, free)) >= _FEWEST_HELD:
            factor, percent = scenario.multiply[name], round(100 * held)
            message = (
                f'In "{scenario.name}", {name} times {factor:g} would pass its limit of {bound:g} in {percent}% of the '
                "simulated futures, so there it stops at the limit."
            )
            context.warn(
                "scenario_at_bound",
                message,
                scenario=scenario.name,
                name=name,
                factor=factor,
                bound=bound,
                percent=percent,
            )


def _share_differing(one: Paths, other: Paths) -> float:
    same = np.isclose(one.means, other.means, rtol=_SAME, atol=0, equal_nan=True)
    return float(1 - same.all(axis=(0, 1)).mean())


def _interval(draws: Floats) -> Interval:
    lower, median, upper = quantiles_of(draws, (0.025, 0.5, 0.975))
    return Interval(estimate=median, lower=lower, upper=upper)
