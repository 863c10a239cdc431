"""Checks a definition and turns it into a `Model`."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from models.errors import InvalidRequest, quoted, require_known
from models.language.definition import ModelDefinition, Quantity, QuantityOrValue
from models.language.expression import TIME, Expression, evaluate, names_in, number, substitute
from models.language.model import Flow, Model
from models.language.parser import NAME, RESERVED, parse
from models.language.remembering import remembered
from models.limits import UNLIMITED, Limits


def resolve(
    definition: ModelDefinition,
    parameters: Mapping[str, float] | None = None,
    initial_state: Mapping[str, float] | None = None,
    limits: Limits = UNLIMITED,
) -> Model:
    """The model with the given values written over its own. An overridden expression becomes a plain number."""
    # A job asks for its model many times over, and a batch for the same one in every job.
    build = _checked_again if limits is UNLIMITED else partial(_checked, limits=limits)
    return build(definition, parameters or {}, initial_state or {})


def _checked(
    definition: ModelDefinition,
    parameters: Mapping[str, float],
    initial_state: Mapping[str, float],
    limits: Limits = UNLIMITED,
) -> Model:
    _check_size(definition, limits)
    _check_names(definition)
    require_known("parameters", parameters, definition.parameters, "a parameter of the model")
    require_known("initial_state", initial_state, definition.states, "a state of the model")
    definition = definition.model_copy(
        update={
            "parameters": _overridden(definition.parameters, parameters),
            "states": _overridden(definition.states, initial_state),
        }
    )
    model = _build(definition, limits)
    for name, value in model.parameters.items():
        _check_value(model, name, value, "parameters" if name in parameters else "model.parameters")
    for name, value in model.initial_state.items():
        _check_value(model, name, value, "initial_state" if name in initial_state else "model.states")
    return model


_checked_again = remembered(_checked)


def override(
    model: Model, parameters: Mapping[str, float] | None = None, initial_state: Mapping[str, float] | None = None
) -> Model:
    return replace(resolve(model.definition, parameters, initial_state), schedule=model.schedule)


def with_free_parameters(model: Model, names: Iterable[str]) -> Model:
    """The model with these parameters as plain numbers, so that they can vary even if an expression defined them."""
    tied = {name: model.parameters[name] for name in names if name not in model.constants}
    return override(model, tied) if tied else model


def at_time(model: Model, time: float) -> Model:
    """With each input as the parameter's own value, as it stands then."""
    values = model.schedule.values_at(np.array([time]), model.constants)
    return override(model, {name: float(value) for name, [value] in values.items()}) if values else model


def with_held(model: Model, changed: Collection[str]) -> Model:
    """With each `held` parameter as a plain number, if it is made of one that will change."""
    tied = ((name, model.definition.quantity(name)) for name in model.parameters.keys() - model.constants.keys())
    held = [name for name, each in tied if each.held and set(NAME.findall(str(each.value))).intersection(changed)]
    return with_free_parameters(model, held)


def _overridden(written: Mapping[str, QuantityOrValue], values: Mapping[str, float]) -> dict[str, QuantityOrValue]:
    merged = dict(written)
    for name, value in values.items():
        old = written[name]
        merged[name] = old.model_copy(update={"value": float(value)}) if isinstance(old, Quantity) else float(value)
    return merged


def _build(definition: ModelDefinition, limits: Limits) -> Model:
    parameter_names = set(definition.parameters)
    all_names = {TIME, *definition.states, *parameter_names, *definition.derived}

    def read(value: float | str, field: str, known: Collection[str] = all_names) -> Expression:
        expression = parse(value, field, limits) if isinstance(value, str) else number(value)
        what = "a state, parameter or derived quantity" if known is all_names else "a parameter"
        require_known(field, sorted(names_in([expression])), known, what)
        return expression

    constants: dict[str, float] = {}
    formulas: dict[str, Expression] = {}
    for name in sorted(parameter_names):
        value = definition.quantity(name).value
        if isinstance(value, str):
            formulas[name] = read(value, f"model.parameters.{name}", parameter_names)
        else:
            constants[name] = value
    formulas |= {name: read(text, f"model.derived.{name}") for name, text in sorted(definition.derived.items())}
    expanded = _expand(formulas)

    states = _state_order(definition)
    starts = [read(definition.quantity(state).value, f"model.states.{state}", parameter_names) for state in states]
    rates = [read(flow.rate, f"model.flows[{index}].rate") for index, flow in enumerate(definition.flows)]
    terms = {state: read(term, f"model.equations.{state}") for state, term in sorted(definition.equations.items())}
    events = {}
    for name, event in definition.events.items():
        # A request's own events are named by their place in it.
        field = f"{name}.set" if "[" in name else f"model.events.{name}.set"
        require_known(field, event.set, definition.states, "a state of the model")
        changes = {state: read(new, f"{field}.{state}") for state, new in sorted(event.set.items())}
        events[name] = dict(zip(changes, substitute(changes.values(), expanded), strict=True))
    tied = sorted(parameter_names - constants.keys())
    starts = substitute(starts, expanded)
    return Model(
        definition=definition,
        states=states,
        initial_state=dict(zip(states, evaluate(starts, constants), strict=True)),
        initial_formulas=dict(zip(states, starts, strict=True)),
        parameters=constants | dict(zip(tied, evaluate((expanded[name] for name in tied), constants), strict=True)),
        constants=constants,
        derived={name: expanded[name] for name in sorted(definition.derived)},
        flows=tuple(
            Flow(flow.name, flow.source, flow.target, rate, flow.infection, flow.imported)
            for flow, rate in zip(definition.flows, substitute(rates, expanded), strict=True)
        ),
        equations=dict(zip(terms, substitute(terms.values(), expanded), strict=True)),
        events=events,
    )


def _expand(formulas: Mapping[str, Expression]) -> dict[str, Expression]:
    """Each formula with the formulas that it names written out."""
    needs = {name: sorted(names_in([formula]) & formulas.keys()) for name, formula in formulas.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cause = f"These are defined in a circle: {' -> '.join(error.args[1][:10])}."
        raise InvalidRequest.at("model", cause, "Give one of them a number, or define it without the others.") from None
    expanded: dict[str, Expression] = {}
    for name in order:
        [expanded[name]] = substitute([formulas[name]], expanded)
    return expanded


def _state_order(definition: ModelDefinition) -> tuple[str, ...]:
    in_flows = [state for flow in definition.flows for state in (flow.source, flow.target) if state is not None]
    return tuple(dict.fromkeys([*in_flows, *sorted(definition.states)]))


def _check_size(definition: ModelDefinition, limits: Limits) -> None:
    fix = "Use a smaller model."
    limits.require("max_states", len(definition.states), "model.states", fix)
    limits.require("max_parameters", len(definition.parameters) + len(definition.derived), "model.parameters", fix)
    limits.require("max_flows", len(definition.flows), "model.flows", fix)
    written = [
        *(definition.quantity(name).value for name in (*definition.states, *definition.parameters)),
        *definition.derived.values(),
        *definition.equations.values(),
        *(flow.rate for flow in definition.flows),
        *(new for event in definition.events.values() for new in event.set.values()),
    ]
    limits.require("max_model_length", sum(len(text) for text in written if isinstance(text, str)), "model", fix)


def _check_names(definition: ModelDefinition) -> None:
    groups: dict[str, Iterable[str]] = {
        "states": definition.states,
        "parameters": definition.parameters,
        "derived": definition.derived,
        "flows": {flow.name for flow in definition.flows if flow.name is not None},
    }
    owners: dict[str, str] = {}
    for group, names in groups.items():
        field = f"model.{group}"
        for name in sorted(names):
            if not NAME.fullmatch(name):
                fix = "Use letters, digits and underscores, and start with a letter."
                raise InvalidRequest.at(field, f"{quoted(name)} cannot be a name.", fix)
            if name in RESERVED:
                raise InvalidRequest.at(
                    field, f"{quoted(name)} has a fixed meaning in expressions.", f"Rename it: {name}_."
                )
            if owners.setdefault(name, group) != group:
                raise InvalidRequest.at(
                    field, f"{quoted(name)} is also a name in {owners[name]}.", "Rename one of them."
                )

    _check_learning_names(definition)
    state = "a state of the model"
    require_known("model.infected", definition.infected, definition.states, state)
    require_known("model.equations", definition.equations, definition.states, state)
    if not definition.flows and not definition.equations:
        raise InvalidRequest.at("model", "Nothing in the model changes.", "Give it `flows` or `equations`.")
    for index, flow in enumerate(definition.flows):
        field = f"model.flows[{index}]"
        for end, name_at_end in (("from", flow.source), ("to", flow.target)):
            require_known(f"{field}.{end}", filter(None, [name_at_end]), definition.states, state)
        if flow.source == flow.target and flow.name is None:
            raise InvalidRequest.at(field, "This flow moves nothing.", "Give it a `from`, a `to`, or two that differ.")
        if flow.infection and flow.target not in definition.infected:
            cause = "An infection must lead to an infected state."
            raise InvalidRequest.at(field, cause, "Give it a `to`, and list that state in `model.infected`.")


def _check_learning_names(definition: ModelDefinition) -> None:
    parameter, flows = "a parameter of the model", filter(None, (flow.name for flow in definition.flows))
    sizing = definition.population
    sizes = filter(None, (sizing.parameter, sizing.incidence) if sizing else ())
    shares = [share for share in definition.reporting.values() if isinstance(share, str)]
    require_known("model.population", sizes, definition.parameters, parameter)
    require_known("model.estimate", definition.estimate, definition.parameters, parameter)
    require_known("model.reporting", definition.reporting, flows, "a named flow")
    require_known("model.reporting", shares, definition.parameters, parameter)
    if target := definition.target:
        levels = [*definition.states, *definition.derived]
        require_known("model.target.of", [target.of], levels, "a state or derived quantity")
        require_known("model.target.event", [target.event], definition.events, "an event of the model")
        require_known("model.target.coverage", [target.coverage], definition.parameters, parameter)


def _check_value(model: Model, name: str, value: float, group: str) -> None:
    field = f"{group}.{name}"
    lowest, highest = model.bounds(name)
    if not math.isfinite(value):
        raise InvalidRequest.at(
            field, "Its expression has no finite value.", "Look for a division by zero or an overflow."
        )
    if not lowest <= value <= highest:
        cause = f"{value:g} is outside its range, {lowest:g} to {highest:g}."
        raise InvalidRequest.at(field, cause, "Give a value in that range, or change its `min` or `max` in the model.")
