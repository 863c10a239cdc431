"""A parameter that varies: a wandering level, a yearly season, a passing deviation, and a response to the counts."""

import numpy as np

from models.automatic.counts import Counts
from models.automatic.measurement import Measurement
from models.automatic.parts import DAYS, Entry, Parts
from models.automatic.priors import Unknown
from models.automatic.states import coordinate_of
from models.language.definition import YEAR
from models.language.expression import ONE, TWO, ZERO, Expression, apply, number, symbol

_SEASON_MEMORY = 20 * YEAR
_LARGEST_SWING = 3.0


def pressure_of(parts: Parts, first: Measurement, level: Expression, counts: Counts, is_flow: bool) -> Expression:
    """How far the first series stands above its usual level, on the log scale."""
    scaled = first.scaled(counts.usable[0])
    if first.is_signed or np.isnan(scaled).all():
        return ZERO
    usual_length = counts.step_days / counts.timeline.days_per_unit if is_flow else 1.0
    amount = apply("max", level, ZERO) * parts.constant(".usual_length", usual_length)
    usual = parts.constant(".usual_level", float(np.nanmean(scaled)))
    return apply("log", amount + symbol(f"{first.name}.unit")) - usual


def add_varying(parts: Parts, unknown: Unknown, pressure: Expression) -> None:
    name, typical = unknown.name, unknown.variation
    assert typical is not None
    centre, sd = parts.constant(f"{name}.centre", unknown.centre), parts.constant(f"{name}.sd", unknown.sd)
    drift = parts.setting(f"{name}.drift", typical.drift, 0.8) if typical.drift else ZERO
    # Without bounds the terms are not logarithms, so they are taken in units of the prior's spread.
    unit = sd if unknown.link.is_identity else ONE
    level = parts.wandering(f"{name}.level", centre, sd, unit * drift)
    swing = ZERO
    if typical.season:
        size = parts.setting(f"{name}.season", typical.season, 0.7)
        swing += parts.cycle(f"{name}.year", YEAR, 2, size, _SEASON_MEMORY, taper=1.0)
    if typical.deviation:
        size = parts.setting(f"{name}.deviation", typical.deviation, 0.7)
        memory = parts.setting(f"{name}.memory_days", typical.memory_days, 0.8)
        # It holds one value for a whole step, so it stands for its average over the step, which varies less.
        swing += parts.decaying(f"{name}.passing", size, memory) / apply("sqrt", ONE + DAYS / (TWO * memory))
    if typical.feedback:
        swing -= pressure * parts.setting(f"{name}.feedback", typical.feedback, 1.0, highest=0.5)
    swing = apply("max", number(-_LARGEST_SWING), apply("min", swing, number(_LARGEST_SWING)))
    parts.rows[name] = unknown.link.value_formula(level + unit * swing)
    parts.rows[f"{name}.applied"] = level + unit * swing
    parts.entries[coordinate_of(name)] = Entry(symbol(f"{name}.applied"), centre)
