"""A parameter that varies: a wandering level, a yearly season, a passing deviation, and a response to the counts."""

import numpy as np

from models import tuning
from models.language.definition import YEAR
from models.language.expression import ONE, TWO, ZERO, Expression, apply, number, symbol
from models.language.priors import Unknown
from models.observations.counts import Counts
from models.state_space.components import DAYS, Components, Entry
from models.state_space.coordinates import coordinate_of
from models.state_space.measurement import Measurement
from models.tuning import Setting


def pressure_of(
    components: Components, first: Measurement, level: Expression, counts: Counts, is_flow: bool
) -> Expression:
    """How far the first series stands above its usual level, on the log scale."""
    scaled = first.scaled(counts.by_step[0])
    if first.is_signed or np.isnan(scaled).all():
        return ZERO
    usual_length = counts.step_days / counts.timeline.days_per_unit if is_flow else 1.0
    amount = apply("max", level, ZERO) * components.constant(".usual_length", usual_length)
    usual = components.constant(".usual_level", float(np.nanmean(scaled)))
    return apply("log", amount + symbol(f"{first.name}.unit")) - usual


def add_varying(components: Components, unknown: Unknown, pressure: Expression) -> None:
    name, typical = unknown.name, unknown.variation
    assert typical is not None
    centre, sd = components.constant(f"{name}.centre", unknown.centre), components.constant(f"{name}.sd", unknown.sd)
    drift = components.setting(f"{name}.drift", Setting(typical.drift, tuning.PACE_SD)) if typical.drift else ZERO
    # Without bounds the terms are not logarithms, so they are taken in units of the prior's spread.
    unit = sd if unknown.link.is_identity else ONE
    level = components.wandering(f"{name}.level", centre, sd, unit * drift)
    swing = ZERO
    if typical.season:
        size = components.setting(f"{name}.season", Setting(typical.season, tuning.SIZE_SD))
        swing += components.cycle(f"{name}.year", YEAR, 2, size, tuning.SEASON_MEMORY_YEARS * YEAR, taper=1.0)
    if typical.deviation:
        size = components.setting(f"{name}.deviation", Setting(typical.deviation, tuning.SIZE_SD))
        memory = components.setting(f"{name}.memory_days", Setting(typical.memory_days, tuning.PACE_SD))
        # It holds one value for a whole step, so it stands for its average over the step, which varies less.
        swing += components.decaying(f"{name}.passing", size, memory) / apply("sqrt", ONE + DAYS / (TWO * memory))
    if typical.feedback:
        swing -= pressure * components.setting(
            f"{name}.feedback", Setting(typical.feedback, tuning.FEEDBACK_SD, tuning.LARGEST_FEEDBACK)
        )
    swing = apply("max", number(-tuning.LARGEST_SWING), apply("min", swing, number(tuning.LARGEST_SWING)))
    components.rows[name] = unknown.link.value_formula(level + unit * swing)
    components.rows[f"{name}.applied"] = level + unit * swing
    components.entries[coordinate_of(name)] = Entry(symbol(f"{name}.applied"), centre)
