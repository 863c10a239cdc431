"""How fast infections double or halve at a given Rt: the leading eigenvalue of k F - V, with k set to give that Rt."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from models.engine.function import Function
from models.engine.reproduction import next_generation
from models.language.definition import DAYS_PER_UNIT
from models.language.model import Model


class Growth(NamedTuple):
    per_day: float
    has_vector: bool
    """Whether no kind of host infects its own kind, so that from person to person is two steps of Rt."""


def growth_at(rt: float, model: Model, values: Mapping[str, float], time: float) -> Growth | None:
    """`values` are the latest of the states and of the learned parameters. None where an infection never ends."""
    matrices, size = next_generation(model), len(model.infected)
    entries = [entry for matrix in (matrices.new_infections, matrices.transitions) for row in matrix for entry in row]
    constants = {name: values.get(name, value) for name, value in model.constants.items()}
    point = [values.get(name, model.initial_state[name]) for name in model.states]
    new, transitions = Function(entries, model.states, constants)(point, time).reshape(2, size, size)
    if not np.isfinite([new, transitions]).all() or np.linalg.matrix_rank(transitions) < size:
        return None
    generation = new @ np.linalg.inv(transitions)
    if not (radius := np.abs(np.linalg.eigvals(generation)).max()) > 0 or not math.isfinite(rt / radius):
        return None
    rate = float(np.linalg.eigvals(rt / radius * new - transitions).real.max())
    return Growth(rate / DAYS_PER_UNIT[model.definition.time_unit], bool(np.trace(generation) < 1e-9 * radius))
