"""The priors of one request: the model's own, moved to suit the values that the request gives."""

import math
from dataclasses import replace

import numpy as np

from models.engine.reproduction import ReproductionNumber, reason_without_r0
from models.language.expression import names_in
from models.language.model import Model
from models.language.plan import Plan, make_plan
from models.language.priors import Unknown
from models.language.resolve import resolve, with_free_parameters
from models.schema.estimate import EstimationRequest
from models.state_space.population import CASES
from models.tuning import SHARE_FROM_INCIDENCE

# A parameter that moves R0 by less than this power of itself is not the one that stands for transmission.
_LEAST_ELASTICITY = 0.2


def plan_of(request: EstimationRequest, model: Model, observed: list[str]) -> Plan:
    """`model` is sized to the place."""
    plan = make_plan(model, observed, request.estimate, request.parameters)
    return _following_incidence(_following_rates(plan, request), request)


def _following_incidence(plan: Plan, request: EstimationRequest) -> Plan:
    """A place that reports far more cases per person than is typical probably reports more of its infections."""
    roles, share = request.definition.population, plan.shares.get(CASES)
    if roles is None or roles.incidence is None or share is None or share.name in request.estimate:
        return plan
    typical, usual = resolve(request.definition).parameters[roles.incidence], plan.model.parameters[roles.incidence]
    shift = SHARE_FROM_INCIDENCE * math.log(usual / typical) if usual > typical > 0 else 0.0
    moved = [replace(each, centre=each.centre + shift) if each.name == share.name else each for each in plan.parameters]
    return replace(plan, parameters=moved)


def _following_rates(plan: Plan, request: EstimationRequest) -> Plan:
    """A model's prior for transmission is a belief about R0, so it follows the periods that a request sets."""
    model = plan.model
    rates, roles = names_in(model.derivatives.values()), request.definition.population
    changed = (request.parameters.keys() & rates) - {roles and roles.parameter}
    if not changed or reason_without_r0(model) is not None:
        return plan
    # What sets only the starting state, such as immunity, is meant to move Rt.
    kept = {name: value for name, value in request.parameters.items() if name not in changed}
    usual, asked = (resolve(request.definition, values) for values in (kept, request.parameters))
    for index, unknown in enumerate(plan.parameters):
        own, wish = request.definition.estimate.get(unknown.name), request.estimate.get(unknown.name)
        is_the_models = own and own.varying and unknown.name not in changed and not (wish and wish.prior)
        if is_the_models and (moved := _with_same_r0(unknown, usual, asked)):
            return replace(plan, parameters=[*plan.parameters[:index], moved, *plan.parameters[index + 1 :]])
    return plan


def _with_same_r0(unknown: Unknown, usual: Model, asked: Model) -> Unknown | None:
    before, _ = _r0_and_halved(usual, unknown)
    after, halved = _r0_and_halved(asked, unknown)
    if not 0 < min(before, after, halved) <= max(before, after, halved) < math.inf:
        return None
    if abs(elasticity := math.log2(after / halved)) < _LEAST_ELASTICITY:
        return None
    value = unknown.typical * (before / after) ** (1 / elasticity)
    inside = unknown.link.lower < value < unknown.link.upper
    return replace(unknown, centre=unknown.link.coordinate(value)) if inside else None


def _r0_and_halved(model: Model, unknown: Unknown) -> list[float]:
    """At the starting state, with the parameter at its typical value and at half of it."""
    number = ReproductionNumber(with_free_parameters(model, [unknown.name]), [*model.states, unknown.name])
    start = [model.initial_state[state] for state in model.states]
    return [float(each) for each in number(np.array([[*start, unknown.typical], [*start, unknown.typical / 2]]).T, 0.0)]
