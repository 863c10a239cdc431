"""Finds every feasible equilibrium, stable or not.

An equilibrium lies on a face of the state space, where some states are zero and the rest are not. Each face gets
Newton's method from starts that are spread over many orders of magnitude.
"""

from dataclasses import dataclass

import numpy as np

from models.engine.jit import Floats
from models.schema.job import Verdict
from models.schema.stability import EquilibriumKind
from models.steady_state.domain import MOST_FACES, Domain
from models.steady_state.newton import Flags
from models.steady_state.populations import sizes
from models.steady_state.spectrum import Complexes, eigenvalues, verdict_of

STARTS = 24
_MOST_EQUILIBRIA = 64
_DISEASE_FREE_SHARE = 4
# A search that finds more than this, as it does for a periodic rate, has probably not found all.
_MOST_TO_BE_SURE = 12
_SAME = 1e-6
# The square of a slope must still be a float.
_STEEPEST = 1e140


@dataclass(frozen=True)
class Point:
    """An equilibrium. Arrays are in the order of the model's states."""

    kind: EquilibriumKind
    state: Floats
    jacobian: Floats
    eigenvalues: Complexes | None
    """Without the zeros of conserved totals and tallies. None where the Jacobian is not finite."""

    @property
    def verdict(self) -> Verdict:
        return "marginal" if self.eigenvalues is None else verdict_of(self.eigenvalues)

    @property
    def degenerate(self) -> bool:
        """True of every point on a line of equilibria."""
        return self.eigenvalues is None or bool((self.eigenvalues == 0).any())


@dataclass(frozen=True)
class Found:
    points: list[Point]
    """The disease-free point that the population settles at, any others, then the rest by falling size."""
    complete: bool
    """False if there were too many faces or points to go through."""


def disease_free_points(domain: Domain, starts: int = STARTS) -> list[Point]:
    """First the one that the population settles at: of those that it does not grow away from, the nearest."""
    faces = [face for face in domain.faces if domain.infected.any() and not (face & domain.infected).any()]
    states = _solutions(domain, faces, domain.scale, starts // _DISEASE_FREE_SHARE, [])
    start = domain.uninfected_start
    states.sort(key=lambda state: (state[domain.recovered].any(), np.abs((state - start) / domain.scale).sum()))
    points = [_point(domain, state) for state in states]
    return sorted(points, key=lambda point: grows_unaided(domain, point)) if len(points) > 1 else points


def search(domain: Domain, starts: int = STARTS) -> Found:
    points = disease_free_points(domain, starts)
    faces = [face for face in domain.faces if not domain.infected.any() or (face & domain.infected).any()]
    size = _typical_sizes(domain, points[0]) if points else domain.scale
    states = _solutions(domain, faces, size, starts, [each.state for each in points])
    weights = (domain.infected if domain.infected.any() else 1.0) / domain.scale
    states.sort(key=lambda state: tuple(np.round([-(state @ weights), *(-state / domain.scale)], 9)))
    points += [_point(domain, state) for state in states]

    # One point stands for a whole line of them.
    kept: list[Point] = []
    for point in points:
        if not (point.degenerate and any(each.degenerate and each.kind == point.kind for each in kept)):
            kept.append(point)
    return Found(kept[:_MOST_EQUILIBRIA], len(domain.faces) <= MOST_FACES and len(kept) <= _MOST_TO_BE_SURE)


def eigenvalues_within(point: Point, states: Flags) -> Complexes:
    """Of the block of the Jacobian that these states make."""
    return eigenvalues(np.nan_to_num(point.jacobian[states][:, states], posinf=0.0, neginf=0.0))


def grows_unaided(domain: Domain, point: Point) -> bool:
    """Whether a population would leave this disease-free point even without infection, as one does from zero."""
    return verdict_of(eigenvalues_within(point, ~domain.infected)) == "unstable"


def _typical_sizes(domain: Domain, disease_free: Point) -> Floats:
    """A population that is absent without infection, such as a virus, gets the size that the others feed it to."""
    present = sizes(domain.populations, disease_free.state)
    rates = np.abs(disease_free.jacobian)
    fed = np.nan_to_num((rates @ np.where(domain.infected, present, 0.0)) / rates.diagonal(), posinf=0.0)
    return np.where(present > 0, present, np.where(np.isinf(domain.highest) & (fed > 0), fed, domain.scale))


def _guesses(domain: Domain, size: Floats, count: int) -> Floats:
    """The starts that the model suggests, then a ladder of levels of infection with the rest scattered."""
    shape = (count, len(size))
    levels = np.linspace(0, -8, count)[:, None] + domain.random.uniform(-1, 0, shape)
    scattered = domain.random.uniform(-1, 0.3, shape) * np.where(np.arange(count) % 4 == 3, 6, 1)[:, None]
    guesses = size * 10.0 ** np.where(domain.infected, levels, scattered)
    guesses[:, domain.signed] *= domain.random.uniform(-10, 10, (count, domain.signed.sum()))
    given = np.array([domain.uninfected_start, domain.system.start, np.zeros(len(size))])
    return np.concatenate([np.where(domain.signed | (given > 0), given, 1e-3 * size), guesses])


def _solutions(domain: Domain, faces: list[Flags], size: Floats, count: int, known: list[Floats]) -> list[Floats]:
    """The distinct feasible equilibria on these faces, other than the known ones."""
    if not faces:
        return []
    guesses = _guesses(domain, size, count)
    # Small faces go first, so that a state which is zero is reported as exactly so.
    states = np.concatenate([domain.solve(face, guesses) for face in sorted(faces, key=np.count_nonzero)])
    slack = 1e-9 * domain.scale
    states = states[((states >= domain.lowest - slack) & (states <= domain.highest + slack)).all(axis=1)]
    if len(states):
        slopes = domain.system.derivatives(states.T).T
        states = states[(np.isfinite(slopes) & ((slopes == 0) | (states != 0) | domain.signed | domain.tallies)).all(1)]

    def unlike(state: Floats) -> Floats:
        allowed = _SAME * np.maximum(np.abs(states), np.abs(state)) + 1e-12 * np.maximum(size, domain.scale)
        return np.asarray(states[(np.abs(states - state) > allowed).any(axis=1)])

    for state in known:
        states = unlike(state)
    distinct: list[Floats] = []
    while len(states) and len(distinct) <= 2 * _MOST_EQUILIBRIA:
        distinct.append(states[0])
        states = unlike(states[0])
    return distinct


def _point(domain: Domain, state: Floats) -> Point:
    kind: EquilibriumKind = "endemic" if state[domain.infected].any() else "disease_free"
    jacobian = domain.system.jacobian(state)
    spectrum = eigenvalues(domain.reduced(jacobian)) if np.abs(jacobian).max() < _STEEPEST else None
    return Point(kind if domain.infected.any() else "unclassified", state, jacobian, spectrum)
