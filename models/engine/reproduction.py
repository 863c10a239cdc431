"""R0 and Rt: the spectral radius of the next-generation matrix F V^-1 (van den Driessche and Watmough, 2002).

F and V are the rates per infected individual. They equal the usual Jacobians at a disease-free point. Elsewhere they
hold factors such as S / N at their current values, which gives the familiar Rt = R0 S / N.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.engine.function import Function
from models.engine.jit import Floats
from models.language.calculus import chain_rule
from models.language.expression import ONE, TIME, ZERO, Expression, number, rewrite, substitute, total, walk
from models.language.model import Model
from models.language.remembering import remembered


def reason_without_r0(model: Model) -> str | None:
    """Why the model defines no R0, or None if it does."""
    model = model.without_imports()
    if not model.infected or not any(flow.infection for flow in model.flows):
        return "The model does not list its `infected` states and mark a flow as an `infection`, so it has no R0."
    values = {name: number(value) for name, value in model.constants.items()} | dict.fromkeys(model.infected, ZERO)
    rates = substitute((model.derivatives[state] for state in model.infected), values)
    if fed := [state for state, rate in zip(model.infected, rates, strict=True) if rate is not ZERO]:
        return (
            f"{fed[0]} changes even when nobody is infected, so there is no disease-free point and no R0. "
            "If that inflow comes from outside, mark its flow as `imported`."
        )
    return None


@dataclass(frozen=True)
class NextGeneration:
    """Expressions in the states, constants and `t`, with a column for each infected state."""

    infected: tuple[str, ...]
    new_infections: list[list[Expression]]
    """F."""
    transitions: list[list[Expression]]
    """V."""


def next_generation(model: Model) -> NextGeneration:
    model = model.without_imports()
    arrivals = model.net_flow(replace(flow, source=None) for flow in model.flows if flow.infection)
    others = model.net_flow(replace(flow, target=None) if flow.infection else flow for flow in model.flows)
    departures = [-(others[state] + model.equations.get(state, ZERO)) for state in model.infected]
    return NextGeneration(
        model.infected,
        _per_infected([arrivals[state] for state in model.infected], model.infected),
        _per_infected(departures, model.infected),
    )


@remembered
def _per_infected(rates: Sequence[Expression], infected: Sequence[str]) -> list[list[Expression]]:
    """The Jacobian in the infected states, with each factor that survives their absence taken as a coefficient."""
    without_infection = rewrite(rates, dict.fromkeys(infected, ZERO))
    columns = []
    for state in infected:
        change: dict[Expression, Expression] = {}
        for node in walk(rates):
            changes = [change[argument] for argument in node.arguments]
            if node.operation in ("multiply", "divide") and without_infection[node] is ZERO:
                vanishing = (without_infection[argument] is ZERO for argument in node.arguments)
                changes = [each if vanishes else ZERO for each, vanishes in zip(changes, vanishing, strict=True)]
            moves = any(each is not ZERO for each in changes)
            change[node] = chain_rule(node, changes) if moves else ONE if node.name == state else ZERO
        columns.append([change[rate] for rate in rates])
    return [list(row) for row in zip(*columns, strict=True)]


def _reduced_matrix(matrices: NextGeneration) -> list[list[Expression]]:
    """F V^-1 on the states that infections enter, which has the same spectral radius.

    V is an M-matrix, so elimination needs no pivoting. States that never lead to an infection, such as chronic cases,
    drop out, since they may have no exit.
    """
    entered = [i for i, row in enumerate(matrices.new_infections) if any(entry is not ZERO for entry in row)]
    size = len(matrices.infected)
    matter = {j for row in matrices.new_infections for j in range(size) if row[j] is not ZERO}
    while more := {j for i in matter for j in range(size) if matrices.transitions[i][j] is not ZERO} - matter:
        matter |= more
    kept = sorted(matter)
    rows = [[*(matrices.transitions[i][j] for j in kept), *(ONE if i == j else ZERO for j in entered)] for i in kept]
    for pivot in range(len(kept)):
        rows[pivot] = [entry / rows[pivot][pivot] for entry in rows[pivot]]
        for other in set(range(len(kept))) - {pivot}:
            if (factor := rows[other][pivot]) is not ZERO:
                rows[other] = [entry - factor * above for entry, above in zip(rows[other], rows[pivot], strict=True)]
    return [
        [
            total(matrices.new_infections[i][j] * rows[k][len(kept) + column] for k, j in enumerate(kept))
            for column in range(len(entered))
        ]
        for i in entered
    ]


def generation_entries(model: Model) -> list[Expression]:
    """Those of a square matrix whose `spectral_radius` is Rt, row after row."""
    return [entry for row in _reduced_matrix(next_generation(model)) or [[ZERO]] for entry in row]


class ReproductionNumber:
    """Rt at many points, for a model that has an R0. At a disease-free point it is R0."""

    def __init__(self, model: Model, rows: Sequence[str]) -> None:
        """`rows` names the rows of the points: every state, and any plain parameters that vary."""
        self._entries = Function(generation_entries(model), [*rows, TIME], model.constants)

    def __call__(self, points: Floats, times: Floats | float) -> Floats:
        """`points` has a row for each name, and any shape beyond that. Not finite where infection never ends."""
        points = np.concatenate([points, np.broadcast_to(times, points.shape[1:])[None]])
        return spectral_radius(self._entries(points))


def spectral_radius(entries: Floats) -> Floats:
    """The first axis holds a square matrix, row after row."""
    size = math.isqrt(len(entries))
    if size == 1:
        return np.asarray(np.abs(entries[0]))
    if size == 2:
        a, b, c, d = entries
        middle, square = (a + d) / 2, ((a - d) / 2) ** 2 + b * c
        radii = np.asarray(np.abs(middle) + np.sqrt(np.abs(square)))
        return np.where(square < 0, np.sqrt(np.abs(middle**2 - square)), radii) if (square < 0).any() else radii
    matrices = np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], size, size)
    finite = np.asarray(np.isfinite(matrices).all(axis=(-1, -2)))
    radii = np.abs(np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0.0))).max(axis=-1)
    return np.where(finite, radii, np.nan)
