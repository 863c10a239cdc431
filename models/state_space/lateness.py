"""Doubt about how complete a count is: a part that the latest periods share, which the filter carries, and the rest."""

import numpy as np

from models.engine.jit import Floats
from models.language.expression import ONE, TWO, Expression, apply, number
from models.observations.counts import Counts
from models.state_space.components import Components
from models.tuning import DOUBT_MEMORY_DAYS


def pace_of(series: str) -> str:
    """The entry that says how far reporting runs ahead of its usual pace, in standard deviations."""
    return f"{series}.pace"


def add_lateness(components: Components, series: str, dispersion: Expression) -> tuple[Expression, Expression]:
    """Returns a factor on the expected count, and the dispersion with the unshared doubt in it."""
    shared, own = (components.constant(f"{series}.{part}_doubt", 0.0) for part in ("shared", "own"))
    pace = components.decaying(pace_of(series), ONE, number(DOUBT_MEMORY_DAYS))
    return apply("exp", shared * (pace - shared / TWO)), apply("sqrt", dispersion * dispersion + own * own)


def doubts(counts: Counts, series: int) -> dict[str, Floats]:
    late, name = counts.lateness[series], counts.names[series]
    doubt, shared = (np.zeros(counts.timeline.steps), 0.0) if late is None else (late.doubt, late.shared)
    return {f"{name}.shared_doubt": doubt * np.sqrt(shared), f"{name}.own_doubt": doubt * np.sqrt(1 - shared)}
