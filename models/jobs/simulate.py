"""The `simulate` kind: a model's states, derived quantities and flows over time."""

import numpy as np

from models.context import Context
from models.engine.dynamics import Dynamics
from models.engine.function import Function
from models.engine.jit import Floats
from models.forecasting.solver import Solver, by_state, negative_states, require_finite, start_of
from models.jobs.timing import warn_of_timing
from models.language.expression import TIME
from models.language.model import Model
from models.notes import note
from models.schema.job import Note
from models.schema.simulate import FlowPath, SimulateRequest, SimulateResult
from models.validation import with_nulls


def run(request: SimulateRequest, context: Context) -> SimulateResult:
    model, times = request.build_model(), request.times
    counted = sorted(model.named_flows)
    solver = Solver(model, Dynamics.of(model, counted=counted), request.integrator, request.end)
    warn_of_timing(request, model, context)
    path = solver.follow(start_of(model, len(counted)), times, context.progress, len(counted))[:, :, 0]
    require_finite(path, solver.dynamics.rows, times, request.integrator)
    states, counts = np.split(path, [len(model.states)], axis=1)
    for name in negative_states(model, states):
        cause = (
            "Use a smaller integrator.step." if request.integrator.step else "A flow takes from it when it is empty."
        )
        code = "negative_from_step" if request.integrator.step else "negative_from_flow"
        context.warn(code, f"{name} goes below zero. {cause}", name=name)

    readings = _readings(model, states, times)
    flows = {
        name: FlowPath(rate=readings[name], incidence=count.tolist(), cumulative=count.cumsum().tolist())
        for name, count in zip(counted, counts.T, strict=True)
    }
    return SimulateResult(
        conclusion=_conclusion(flows, times),
        times=times,
        states=by_state(model, states),
        derived={name: readings[name] for name in model.derived},
        flows=flows,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def warm_up() -> None:
    run(SimulateRequest(model="malaria_ross", times=[1.0]), Context(0))


def _readings(model: Model, states: Floats, times: list[float]) -> dict[str, list[float | None]]:
    """Each derived quantity, and the rate of each named flow."""
    expressions = model.derived | model.named_flows
    inputs = model.schedule.values_at(np.array(times, dtype=float), model.constants)
    function = Function(expressions.values(), [*model.states, *inputs, TIME], model.constants)
    values = function(np.vstack([states.T, *inputs.values(), times]))
    return dict(zip(expressions, map(with_nulls, values), strict=True))


def _conclusion(flows: dict[str, FlowPath], times: list[float]) -> Note:
    if not flows:
        return note("simulated", "The model was solved up to time {end:g}.", end=times[-1])
    name = "cases" if "cases" in flows else next(iter(flows))
    peak = times[int(np.argmax([rate or 0.0 for rate in flows[name].rate]))]
    total = flows[name].cumulative[-1]
    shown = "{total:,.0f}" if 1e3 <= abs(total) < 1e15 else "{total:.4g}"
    template = (
        f"By time {{end:g}}, {{flow}} add up to {shown}; of the times reported, their rate is highest at {{peak:g}}."
    )
    return note("simulated_flow", template, end=times[-1], flow=name, total=total, peak=peak)
