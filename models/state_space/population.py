"""Sizes a model to a place: its population, and its usual incidence."""

import numpy as np

from models.context import Context
from models.language.definition import YEAR
from models.language.model import Model
from models.language.resolve import override
from models.observations.counts import Counts
from models.schema.estimate import EstimationRequest

CASES = "cases"
_SMALLEST_POPULATION = 1e3


def sized_model(request: EstimationRequest, counts: Counts, context: Context) -> Model:
    model = request.build_model()
    roles = model.definition.population
    if roles is None or roles.incidence is None:
        return model
    flows = model.named_flows
    sources = [row for row, name in enumerate(counts.names) if CASES in flows and flows.get(name) is flows[CASES]]
    days = np.diff(counts.timeline.edges) * counts.timeline.days_per_unit
    yearly = (counts.by_step[sources[0]] + 0.5) * YEAR / days if sources else np.zeros(0)
    yearly = yearly[np.isfinite(yearly)]
    population, typical = model.parameters[roles.parameter], model.parameters[roles.incidence]
    if request.population is None and roles.parameter not in request.parameters:
        if len(yearly) and typical > 0 and not request.initial_state:
            population = float(f"{max(yearly.mean() / typical, _SMALLEST_POPULATION):.2g}")
        message = (
            f"No population was given, so {population:,.0f} people were assumed. The hidden states and the reported "
            "share depend on that; give `population` if you know it."
        )
        context.warn("population_assumed", message, population=population)
    sizes = {roles.parameter: population}
    if len(yearly) and population > 0 and roles.incidence not in request.parameters:
        # A geometric mean, so that one large outbreak does not become the usual.
        sizes[roles.incidence] = float(np.exp(np.log(yearly).mean())) / population
    return override(model, sizes)


def warn_of_unused_population(request: EstimationRequest, context: Context) -> None:
    if request.population is not None and request.definition.population is None:
        message = "The model takes no `population`, so it was not used: the model's own states set its size."
        context.warn("population_ignored", message)
