"""The `perturbation` kind: two nearby starts, and whether their parting is chaos."""

import numpy as np

from models.context import Context
from models.engine.dynamics import Dynamics
from models.engine.integrate import steps_in
from models.engine.jit import Floats
from models.forecasting.lyapunov import Stretching, stretching
from models.forecasting.solver import Solver, by_state, require_finite, start_of
from models.jobs.timing import warn_of_timing
from models.notes import note
from models.schema.job import Integrator, Note
from models.schema.perturbation import PerturbationRequest, PerturbationResult
from models.schema.simulate import Path

# The logarithm of a growth in separation that is more than a passing wobble.
_CLEAR_STRETCH = 2.0

_CONCLUSIONS = {
    "chaos": "Nearby paths keep parting (Lyapunov exponent {exponent:.3g}) while they stay bounded: this is chaos, and "
    "no forecast holds for long.",
    "still_parting": "Nearby paths are still parting (Lyapunov exponent {exponent:.3g}), but not in the sustained, "
    "bounded way of chaos; run for longer to see where they settle.",
    "instability_not_chaos": "The nudge grows {growth:.3g} times, but nearby paths do not keep parting (Lyapunov "
    "exponent {exponent:.3g}): this is instability, not chaos.",
    "nudge_fades": "The nudge fades (Lyapunov exponent {exponent:.3g}), so the path is stable.",
    "nudge_stays_small": "The nudge stays small without fading (Lyapunov exponent {exponent:.3g}); there is no sign of "
    "chaos in this time.",
}


def run(request: PerturbationRequest, context: Context) -> PerturbationResult:
    model = request.build_model()
    times, integrator = _times(request)
    start, nudge = start_of(model), np.array([[request.perturb.get(state, 0.0)] for state in model.states])
    solver = Solver(model, Dynamics.of(model), integrator, request.end)
    warn_of_timing(request, model, context)
    # As two members they take the same steps, so most of the integration error cancels from their difference.
    paths = solver.follow(np.hstack([start, start + nudge]), times.tolist(), context.part(0.0, 0.4).progress)
    require_finite(paths, model.states, times.tolist(), integrator)
    reference, perturbed = paths[:, :, 0], paths[:, :, 1]
    separation = np.hypot.reduce(np.abs(perturbed - reference), axis=1)
    stretch = stretching(model, integrator, times, perturbed, context.part(0.4, 1.0).progress)
    _warn(stretch, context)
    return PerturbationResult(
        conclusion=_conclusion(separation, stretch),
        times=times.tolist(),
        reference=Path(states=by_state(model, reference)),
        perturbed=Path(states=by_state(model, perturbed)),
        separation=separation.tolist(),
        final_separation=separation[-1],
        lyapunov_exponent=stretch.exponent,
        chaotic=stretch.chaotic,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _times(request: PerturbationRequest) -> tuple[Floats, Integrator]:
    """With a fixed step they fall on whole steps, so that the number of points does not change the scheme."""
    if request.integrator.step is None:
        return np.linspace(0, request.duration, request.points), request.integrator
    steps = steps_in(request.duration, request.integrator.step)
    shares = np.unique(np.round(np.linspace(0, steps, request.points))) / steps
    return request.duration * shares, Integrator(method=request.integrator.method, step=request.duration / steps)


def _warn(stretch: Stretching, context: Context) -> None:
    if not stretch.resolved:
        message = (
            "Separations change too fast to measure over so long a time, so the exponent is understated. Shorten it."
        )
        context.warn("exponent_unresolved", message)
    elif np.ptp(stretch.by_quarter) > max(abs(stretch.by_quarter.mean()), _CLEAR_STRETCH):
        message = "The Lyapunov exponent differs between parts of the path, so it has not settled. Run for longer."
        context.warn("exponent_unsettled", message)


def _conclusion(separation: Floats, stretch: Stretching) -> Note:
    growth = float(min(separation.max() / separation[0], 1e300))
    if stretch.chaotic:
        code = "chaos"
    elif stretch.by_quarter.sum() > _CLEAR_STRETCH and stretch.by_quarter[-1] > _CLEAR_STRETCH / 3:
        code = "still_parting"
    elif separation[-1] < separation[0] / 10:
        code = "nudge_fades"
    else:
        code = "instability_not_chaos" if growth > 100 else "nudge_stays_small"
    return note(code, _CONCLUSIONS[code], exponent=stretch.exponent, growth=growth)
