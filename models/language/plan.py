"""Which parameters a request learns, and what share of each counted flow is reported."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from models.errors import InvalidRequest
from models.language.definition import EstimatedParameter
from models.language.expression import Expression, names_in, number, symbol
from models.language.model import Model
from models.language.parser import NAME
from models.language.priors import Unknown, unknown_parameter
from models.language.resolve import with_free_parameters
from models.tuning import UNSTATED_SHARE


@dataclass(frozen=True)
class Plan:
    model: Model
    """With every learned parameter as a plain number."""
    parameters: list[Unknown]
    shares: dict[str, Expression]


def make_plan(
    model: Model, observed: Sequence[str], asked: Mapping[str, EstimatedParameter], overridden: Collection[str]
) -> Plan:
    """`overridden` are the parameters whose values the request gives. Raises `InvalidRequest`."""
    definition = model.definition
    written = [share for share in definition.reporting.values() if isinstance(share, str)]
    model = with_free_parameters(model, [*definition.estimate, *asked, *written])

    shares, added = {}, []
    for name in (name for name in observed if name in model.named_flows):
        share = definition.reporting.get(name, f"{name}_reporting")
        if not isinstance(share, str) and not share > 0:
            raise InvalidRequest.at(f"model.reporting.{name}", "Nothing would be reported.", "Give a share above 0.")
        if isinstance(share, str) and share not in model.constants:
            while share in {*model.parameters, *model.states, *model.derived, *model.named_flows}:
                share += "_"
            added.append(Unknown.around(share, UNSTATED_SHARE))
        shares[name] = symbol(share) if isinstance(share, str) else number(share)

    relevant = influences(model, observed) | names_in(shares.values())
    unasked = {
        name
        for name, wish in definition.estimate.items()
        if name in relevant - model.schedule.given and (wish.varying or name not in overridden)
    }
    names = sorted(unasked | asked.keys())
    return Plan(model, [unknown_parameter(model, n, asked.get(n), n in overridden) for n in names] + added, shares)


def influences(model: Model, observed: Sequence[str], through_start: bool = True) -> set[str]:
    """Every state and parameter on which the observed series depend, with or without the initial values."""
    formulas = model.derivatives | model.derived | model.named_flows
    reached, pending = set(), list(observed)
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            pending += names_in([formulas[name]]) if name in formulas else []
            pending += names_in(changes[name] for changes in model.events.values() if name in changes)
            if (
                through_start
                and name in model.states
                and isinstance(start := model.definition.quantity(name).value, str)
            ):
                pending += [each for each in NAME.findall(start) if each in model.parameters]
    return reached
