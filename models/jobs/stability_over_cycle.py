"""A `stability` job with a `period`."""

import math

import numpy as np

from models.context import Context
from models.language.expression import TIME, evaluate
from models.language.model import Model
from models.notes import note
from models.schema.job import Note
from models.schema.stability import Cycle, StabilityRequest, StabilityResult
from models.steady_state.floquet import Floquet
from models.steady_state.scan import CycleLine, scan_along
from models.steady_state.system import System
from models.validation import with_nulls

_NUDGE = 1e-3
_VERDICTS = {
    "cycle_stable": "Over a whole cycle, infection that is brought in dies out.",
    "cycle_unstable": "Over a whole cycle, infection that is brought in spreads.",
    "cycle_marginal": "Over a whole cycle, infection that is brought in neither spreads nor dies out.",
    "cycle_none": "No disease-free cycle was found: the model must list its `infected` states, keep them at zero when "
    "nobody is infected, and have a population that settles.",
}


def run(request: StabilityRequest, period: float, context: Context) -> StabilityResult:
    model, start = request.build_model(), request.cycle_start
    system = System.of(model, start)
    floquet = Floquet(system, start, period, request.integrator)
    invasion = floquet.invasion(system)
    r0 = floquet.r0(system, invasion) if invasion else None
    code = f"cycle_{invasion.verdict}" if invasion else "cycle_none"
    conclusion, cycle = note(code, _VERDICTS[code]), None
    if invasion:
        cycle = Cycle(
            period=period,
            start=start,
            state=dict(zip(model.states, invasion.state.tolist(), strict=True)),
            growth_rate=invasion.log_multipliers[0] / period,
            multipliers=with_nulls(np.exp(invasion.log_multipliers)),
            verdict=invasion.verdict,
        )
    _warn_unless_repeating(model, start, period, context)
    return StabilityResult(
        conclusion=conclusion,
        r0=r0,
        r0_reason=None if r0 is not None else _without_r0() if invasion else conclusion,
        r0_elasticity=_elasticities(floquet, system, context) if r0 else {},
        equilibria=[],
        state_order=list(model.states),
        step=request.step,
        time=start,
        notes=[note("over_a_cycle", "R0 and the verdict are those of a cycle of length {period:g}.", period=period)],
        scan=request.scan
        and scan_along(CycleLine(system, request.scan.parameter, context.progress, floquet), request.scan),
        cycle=cycle,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _without_r0() -> Note:
    message = "R0 needs flows marked `infection`, without which infection would die out. The verdict holds without it."
    return note("r0_not_in_cycle", message)


def _elasticities(floquet: Floquet, system: System, context: Context) -> dict[str, float]:
    found = {}
    for name in (each for each in system.equations.parameters if each not in system.model.schedule.given):
        context.progress(0.0)
        variants = (system.with_parameter(name, system.values[name] * math.exp(each)) for each in (_NUDGE, -_NUDGE))
        above, below = ((invasion := floquet.invasion(each)) and floquet.r0(each, invasion) for each in variants)
        if above and below:
            found[name] = round(math.log(above / below) / (2 * _NUDGE), 4) + 0.0
    return found


def _warn_unless_repeating(model: Model, start: float, period: float, context: Context) -> None:
    """Events that are given for one cycle only are taken to repeat."""
    times, states = start + period * np.random.default_rng(0).random(24), dict.fromkeys(model.states, 0.37)
    cycles = []
    for shift in (0.0, period):
        inputs = model.schedule.values_at(times + shift, model.constants)
        rates = [evaluate(model.derivatives.values(), model.constants | states | {TIME: t + shift}) for t in times]
        ends = [course.times.max(initial=0.0) for course in model.schedule.courses.values()]
        going_on = [values for values, end in zip(inputs.values(), ends, strict=True) if end > start + period]
        cycles.append(np.concatenate([np.ravel(rates), *going_on]))
    phases = (model.schedule.event_times - start + model.schedule.slack) / period
    first, second = (phases[(phases >= turn) & (phases < turn + 1)] - turn for turn in (0, 1))
    same_events = not len(second) or (len(first) == len(second) and np.allclose(first, second, atol=1e-6))
    if not (same_events and np.allclose(cycles[0], cycles[1], rtol=1e-4, equal_nan=True)):
        message = (
            f"The rates or events do not repeat with a period of {period:g}. The answer is for the first cycle, as if "
            "it were repeated."
        )
        context.warn("cycle_does_not_repeat", message, period=period)
