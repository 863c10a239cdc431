"""R0 at the disease-free point, and how it responds to each parameter."""

import math

import numpy as np

from models.engine.jit import Floats
from models.schema.job import Note
from models.steady_state.domain import Domain
from models.steady_state.populations import before_infection
from models.steady_state.search import Point, eigenvalues_within, grows_unaided
from models.steady_state.spectrum import verdict_of
from models.steady_state.system import System

AT_THRESHOLD = 1e-9
_NUDGE = 1e-4

_REASONS = {
    "r0_not_declared": "The model does not list its `infected` states and mark a flow as an `infection`, so it "
    "has no R0.",
    "r0_constant_source": "Infection appears even when nobody is infected, so there is no disease-free point and "
    "no R0; if it comes from outside, mark its flow as `imported`.",
    "r0_no_steady_population": "Without infection the population does not settle at a size above zero, so there is no "
    "state at which to take R0.",
    "r0_unbounded": "R0 has no finite value: an infectious state is never left, or a rate has no slope at "
    "zero infection.",
    "r0_inconsistent": "The flows marked `infection` do not account for how infection grows, so their R0 would "
    "mislead; mark every flow that makes new infections.",
}


def basic_reproduction_number(domain: Domain, points: list[Point]) -> float | Note:
    """R0, or the reason why there is none."""

    def reason(code: str) -> Note:
        return Note(code=code, message=_REASONS[code])

    if not any(flow.infection for flow in domain.system.model.flows):
        return reason("r0_not_declared")
    if not points or points[0].kind != "disease_free":
        fed = np.abs(domain.system.derivatives((domain.scale * ~domain.infected)[:, None]))[domain.infected] > 0
        return reason("r0_constant_source" if fed.any() else "r0_no_steady_population")
    point, living = points[0], ~domain.tallies
    emptied = domain.uninfected_start[living].any() and not point.state[living].any()
    if grows_unaided(domain, point) or (emptied and any(group.susceptible for group in domain.populations)):
        return reason("r0_no_steady_population")
    r0 = float(_at([domain.system], point.state[None])[0])
    if not math.isfinite(r0) or point.eigenvalues is None:
        return reason("r0_unbounded")
    growing = verdict_of(eigenvalues_within(point, domain.infected)) == "unstable"
    if abs(r0 - 1) > 1e-4 and growing != (r0 > 1):
        return reason("r0_inconsistent")
    return r0


def elasticities(domain: Domain, disease_free: Point) -> dict[str, float]:
    """d log R0 / d log p by central differences, with the disease-free point following the parameter."""
    system, names = domain.system, domain.system.equations.parameters
    if not names:
        return {}
    factors = (math.exp(_NUDGE), math.exp(-_NUDGE))
    variants = [system.with_parameter(name, system.values[name] * factor) for name in names for factor in factors]
    shifts = before_infection(domain.populations, np.array([each.start for each in variants])) - domain.uninfected_start
    face = ((disease_free.state != 0) | domain.signed) & ~domain.tallies
    states = domain.solve(face, disease_free.state + shifts, variants)
    logarithms = np.log(_at(variants, states))
    slopes = ((logarithms[0::2] - logarithms[1::2]) / (2 * _NUDGE)).tolist()
    return {name: round(slope, 7) + 0.0 for name, slope in zip(names, slopes, strict=True) if math.isfinite(slope)}


def _at(systems: list[System], states: Floats) -> Floats:
    points = np.concatenate([states, [each.parameters for each in systems]], axis=1).T
    return systems[0].equations.reproduction(points, systems[0].time)
