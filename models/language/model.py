"""A checked model, with every name resolved down to states, free parameters and time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from models.language.definition import ModelDefinition
from models.language.expression import TIME, ZERO, Expression, names_in, walk
from models.language.schedule import Schedule


@dataclass(frozen=True)
class Flow:
    name: str | None
    source: str | None
    target: str | None
    rate: Expression
    infection: bool
    imported: bool


@dataclass(frozen=True)
class Model:
    """Built by `resolve`. Its expressions name only states, the keys of `constants`, and `t`."""

    definition: ModelDefinition
    """With any overrides written in."""
    states: tuple[str, ...]
    """In order of first appearance in the flows, then by name: never in the order of JSON keys."""
    initial_state: dict[str, float]
    initial_formulas: dict[str, Expression]
    """The same, from the constants."""
    parameters: dict[str, float]
    """The value of every parameter, those defined by an expression included."""
    constants: dict[str, float]
    """The parameters that are plain numbers. The others are written out in terms of these."""
    derived: dict[str, Expression]
    flows: tuple[Flow, ...]
    equations: dict[str, Expression]
    events: dict[str, dict[str, Expression]]
    """The new value of each state that an event sets."""
    schedule: Schedule = field(default_factory=Schedule)
    """A request's inputs, and the times of its events."""

    @property
    def name(self) -> str:
        return self.definition.name

    @cached_property
    def infected(self) -> tuple[str, ...]:
        return tuple(state for state in self.states if state in self.definition.infected)

    @cached_property
    def derivatives(self) -> dict[str, Expression]:
        """The right-hand side, in the order of `states`."""
        net = self.net_flow(self.flows)
        return {state: net[state] + self.equations.get(state, ZERO) for state in self.states}

    @cached_property
    def named_flows(self) -> dict[str, Expression]:
        rates: dict[str, Expression] = {}
        for flow in self.flows:
            if flow.name is not None:
                rates[flow.name] = rates.get(flow.name, ZERO) + flow.rate
        return rates

    @cached_property
    def changes_with_time(self) -> bool:
        """Whether a rate names `t`."""
        return TIME in names_in([*self.derivatives.values(), *self.named_flows.values()])

    @property
    def is_timed(self) -> bool:
        return bool(self.schedule) or self.changes_with_time

    @cached_property
    def size(self) -> int:
        """About how many operations one evaluation of the right-hand side takes."""
        return len(walk(self.derivatives.values()))

    def net_flow(self, flows: Iterable[Flow]) -> Mapping[str, Expression]:
        net = dict.fromkeys(self.states, ZERO)
        for flow in flows:
            if flow.source is not None:
                net[flow.source] -= flow.rate
            if flow.target is not None:
                net[flow.target] += flow.rate
        return net

    def bounds(self, name: str) -> tuple[float, float]:
        """The range of a state or parameter. A state that only flows feed is not negative."""
        quantity = self.definition.quantity(name)
        floor = 0.0 if name in self.initial_state and name not in self.equations else float("-inf")
        return (floor if quantity.min is None else quantity.min, float("inf") if quantity.max is None else quantity.max)

    @property
    def incidence_follows(self) -> dict[str, str]:
        """The usual incidence is of reported cases, so it moves in proportion to their reported share."""
        roles, share = self.definition.population, self.definition.reporting.get("cases")
        return {roles.incidence: share} if roles and roles.incidence and isinstance(share, str) else {}

    def without_imports(self) -> Self:
        """The model as R0 and equilibria see it. Resolving its definition again gives the same model."""
        flows = [flow.model_copy(update={"rate": 0.0}) if flow.imported else flow for flow in self.definition.flows]
        return replace(
            self,
            definition=self.definition.model_copy(update={"flows": flows}),
            flows=tuple(replace(flow, rate=ZERO) if flow.imported else flow for flow in self.flows),
        )
