"""Which parameters a scenario can change to some effect, and why the others are refused."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from models.errors import InvalidRequest, quoted
from models.language.expression import Expression, names_in
from models.language.model import Model
from models.language.plan import influences

_MOST_SUGGESTED = 12


@dataclass(frozen=True)
class Levers:
    model: Model
    """With every learned parameter as a plain number."""
    observed: Sequence[str]
    learned: Collection[str]
    shares: Mapping[str, Expression]
    """The reported share of each counted flow. Explicit mode has none."""

    def require(self, name: str, is_multiplied: bool, field: str) -> None:
        if name not in self.model.constants:
            fix = "Change the parameters that it is made of, or give it a number in the request's `parameters`."
            raise InvalidRequest.at(field, f"{quoted(name)} is defined by an expression.", fix)
        if name not in (acting := self._acting()):
            others = ", ".join(sorted(acting)[:_MOST_SUGGESTED])
            fix = f"Change one that acts, such as: {others}." if others else "Give the model's rates a parameter."
            raise InvalidRequest.at(field, f"{quoted(name)} {self._why_idle(name)}.", fix)
        if (
            is_multiplied
            and self.model.constants[name] == 0
            and name not in {*self.learned, *self.model.schedule.given}
        ):
            fix = "Give it a value in the scenario's `parameters`."
            raise InvalidRequest.at(field, f"{quoted(name)} is 0, so no factor changes it.", fix)

    def _acting(self) -> set[str]:
        model = self.model
        reached = influences(model, self.observed, through_start=False)
        # Imports name the reported share only to turn the usual incidence into infections, and the two move together.
        reached -= set(model.incidence_follows.values()) - influences(model.without_imports(), self.observed, False)
        return ((reached | names_in(self.shares.values())) & model.constants.keys()) - self._sizes()

    def _sizes(self) -> set[str]:
        roles = self.model.definition.population
        return set(filter(None, (roles.parameter, roles.incidence))) if roles else set()

    def _why_idle(self, name: str) -> str:
        model, series = self.model, ", ".join(self.observed)
        if name in self._sizes():
            return "only sizes the model to the place: changing it later would add or remove neither people nor cases"
        if name in model.definition.reporting.values():
            return "is a reported share, which applies only in automatic mode, and to a flow that is observed"
        if name in names_in(model.initial_formulas.values()) - names_in(model.derivatives.values()):
            return f"only sets the initial state, which is past when a scenario begins, so it cannot change {series}"
        return f"is in no rate or reading that leads to {series}, so changing it would show nothing"
