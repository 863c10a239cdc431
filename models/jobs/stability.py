"""The `stability` kind: equilibria, their verdicts and R0."""

import numpy as np

from models.context import Context
from models.jobs import stability_over_cycle
from models.language.model import Model
from models.language.resolve import at_time
from models.schema.stability import Eigenvalue, Equilibrium, StabilityReport, StabilityRequest, StabilityResult
from models.steady_state.domain import Domain
from models.steady_state.r0 import basic_reproduction_number, elasticities
from models.steady_state.routh_hurwitz import as_floats, polynomial_with_roots, routh_hurwitz
from models.steady_state.scan import scan
from models.steady_state.search import STARTS, Point, search
from models.steady_state.spectrum import Complexes, euler_map, in_order
from models.steady_state.system import System
from models.steady_state.wording import assumptions, conclusion, for_an_instant

# A job of this kind can afford a longer search than the report inside an estimate.
_THOROUGH = 8 * STARTS


def run(request: StabilityRequest, context: Context) -> StabilityResult:
    if request.period is not None:
        return stability_over_cycle.run(request, request.period, context)
    model = at_time(request.build_model(), request.time)
    report = stability_report(model, request.time, request.step, _THOROUGH)
    along = request.scan and scan(System.of(model, request.time), request.scan, context.progress)
    return StabilityResult(
        **dict(report),
        scan=along,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def warm_up() -> None:
    request = StabilityRequest(model="malaria_ross")
    stability_report(request.build_model())


@np.errstate(all="ignore")
def stability_report(model: Model, time: float = 0.0, step: float = 1.0, starts: int = STARTS) -> StabilityReport:
    """With rates as at `time`, and the Euler map at `step`. What cannot be computed is null, with a reason."""
    domain = Domain(System.of(model, time))
    found = search(domain, starts)
    r0_or_reason = basic_reproduction_number(domain, found.points)
    r0, reason = (r0_or_reason, None) if isinstance(r0_or_reason, float) else (None, r0_or_reason)
    return StabilityReport(
        conclusion=for_an_instant(conclusion(domain, found.points, r0), domain.system),
        r0=r0,
        r0_reason=reason,
        r0_elasticity=elasticities(domain, found.points[0]) if r0 else {},
        equilibria=[
            _described(model, point, point.eigenvalues, step) for point in found.points if point.eigenvalues is not None
        ],
        state_order=list(model.states),
        step=step,
        time=time,
        notes=assumptions(domain, found),
    )


def _described(model: Model, point: Point, judged: Complexes, step: float) -> Equilibrium:
    neutral = len(model.states) - len(judged)
    roots = in_order(np.concatenate([judged, np.zeros(neutral)]))
    polynomial = polynomial_with_roots(roots)
    return Equilibrium(
        kind=point.kind,
        state=dict(zip(model.states, point.state.tolist(), strict=True)),
        verdict=point.verdict,
        jacobian=point.jacobian.tolist(),
        eigenvalues=[Eigenvalue(re=root.real, im=root.imag) for root in roots],
        neutral_directions=neutral,
        characteristic_polynomial=as_floats(polynomial),
        routh_hurwitz=routh_hurwitz(polynomial),
        discrete=euler_map(judged, step),
    )
