"""What a change of parameters would avert: the model's future with it and without it, on the same random draws."""

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.forecasting.forecaster import Simulator, finite_paths
from models.forecasting.simulation import Change
from models.inference.draws import quantiles_of
from models.language.model import Model
from models.schema.forecast import LEVELS, ForecastSettings, Interval, Scenario, ScenarioOutcome, ScenarioSeries
from models.timeline import Timeline


def scenario_outcomes(
    simulator: Simulator, model: Model, timeline: Timeline, settings: ForecastSettings, context: Context
) -> list[ScenarioOutcome]:
    future, outcomes = timeline.extended(settings.steps(timeline)), []
    for index, scenario in enumerate(settings.scenarios):
        context.progress(index / len(settings.scenarios))
        outcomes.append(_outcome(simulator, future, timeline.steps, scenario))
    return outcomes


def changed_parameters(settings: ForecastSettings) -> list[str]:
    return sorted({name for scenario in settings.scenarios for name in (*scenario.multiply, *scenario.parameters)})


def _outcome(simulator: Simulator, future: Timeline, known: int, scenario: Scenario) -> ScenarioOutcome:
    start = future.edges[known] if scenario.start is None else future.time_of(scenario.start, "forecast.scenarios")
    terms = {name: (factor, 0.0) for name, factor in scenario.multiply.items()}
    terms |= {name: (0.0, value) for name, value in scenario.parameters.items()}
    reference, changed = finite_paths(simulator, future, known, [Change(), Change(start, terms)])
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


def _interval(draws: Floats) -> Interval:
    lower, median, upper = quantiles_of(draws, (0.025, 0.5, 0.975))
    return Interval(estimate=median, lower=lower, upper=upper)
