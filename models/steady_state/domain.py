"""Where a system can be: what it conserves, which states keep their sign, and which can be zero together.

These are read from the derivative at scattered points, which also finds what the symbols hide, such as births that
happen to balance deaths.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from models.engine.jit import Floats
from models.steady_state.newton import Flags, Unknowns, solve_from
from models.steady_state.populations import before_infection, populations, sizes
from models.steady_state.system import System

MOST_FACES = 64
_CONSERVED = 1e-13
_NEGLIGIBLE_COEFFICIENT = 1e-9


class Domain:
    def __init__(self, system: System) -> None:
        model = system.model
        self.system = system
        self.lowest, self.highest = np.array([model.bounds(state) for state in model.states]).T.copy()
        self.infected: Flags = np.array([state in model.infected for state in model.states])
        self.populations = populations(system)
        self.recovered = [i for group in self.populations for i in group.affected if not self.infected[i]]
        self.uninfected_start = before_infection(self.populations, system.start[None])[0]
        size = np.where(np.isfinite(self.highest), np.abs(self.highest), sizes(self.populations, system.start))
        self.scale = np.where(size > 0, size, 1.0)

        used = np.array([state in system.equations.names_used for state in model.states])
        self.tallies: Flags = ~used if used.any() else used
        """States that nothing depends on, such as deaths so far. They need not come to rest."""

        # The same points every time, so that the answer does not depend on a seed.
        self.random = np.random.default_rng(0)
        spread = 10.0 ** self.random.uniform(-5, 2, (len(used), 2 * len(used) + 16))
        self._probes = self.scale[:, None] * np.where(np.isfinite(self.highest)[:, None], spread / 100, spread)
        self.signed = self._signed_states()

        by_size = np.lexsort((-np.abs(self.uninfected_start), self.infected, ~self.tallies))
        self._preferred_pivots: list[int] = by_size.tolist()
        laws, pivots = _eliminate(self._conservation_laws(), self._preferred_pivots)
        of_tally = self.tallies[pivots]
        self.laws, self.pivots = laws[~of_tally], np.array(pivots, dtype=np.intp)[~of_tally]
        """Each row, times the state, never changes. It has a 1 at its pivot, where the others have 0."""
        self._tally_laws = [(law, i) for law, i in zip(laws, pivots, strict=True) if self.tallies[i] and law.min() >= 0]

    def _conservation_laws(self) -> Floats:
        laws = _null_space(self.system.derivatives(self._probes))
        if not len(laws):
            return laws
        # A term that was negligible at every probe shows once the state that outweighs it is taken away.
        net, turnover = self.system.balance(self.scale[:, None] * (1 - np.eye(len(self.scale))))
        return laws[~(np.abs(laws @ net) > 1e-6 * (np.abs(laws) @ turnover)).any(axis=1)]

    def _signed_states(self) -> Flags:
        """A state given by an equation counts as negative only if it starts so, is allowed to, or can be pushed so."""
        doubtful = np.isinf(self.lowest) & ~self.infected
        signed: Flags = (self.system.start < 0) | (np.isfinite(self.lowest) & (self.lowest < 0))
        while (doubtful := doubtful & ~signed).any():
            signs = np.where(signed[:, None], self.random.choice([-1.0, 1.0], self._probes.shape), 1.0)
            far = np.where(np.isinf(self.highest)[:, None] & (self.random.random(signs.shape) < 0.5), 1e6, 1.0)
            before = signed.copy()
            for i in np.flatnonzero(doubtful):
                points = self._probes * signs * far
                points[i] = 0.0
                signed[i] = (self.system.derivatives(points)[i] < 0).any()
            if (signed == before).all():
                break
        return signed

    def _closed(self, faces: Flags) -> Flags:
        """Each row is a set of states that are not zero. Adds those that they feed, until there are no more."""
        faces = (faces | self.signed) & ~self.tallies
        while True:
            # One small point and one large, since a rate may be switched on or off at some level.
            fed = [
                np.abs(self.system.derivatives(faces.T * level[:, None])).T > 0
                for level in (self._probes.min(axis=1), self._probes.max(axis=1))
            ]
            grown = (faces | fed[0] | fed[1]) & ~self.tallies
            if (grown == faces).all():
                return faces
            faces = grown

    @cached_property
    def faces(self) -> list[Flags]:
        """The sets of states that can be positive while the rest stay zero. It stops once past `MOST_FACES`."""
        size = len(self.scale)
        found: dict[bytes, Flags] = {}
        # Those who have recovered are there only through the infected, so they start no face of their own.
        founders = np.ones(size, bool)
        founders[self.recovered] = False
        additions = np.eye(size, dtype=bool)[founders]
        candidates = np.array([self.uninfected_start != 0, ~self.infected, np.ones(size, bool), self._always_present()])
        while len(found) <= MOST_FACES:
            new = {key: face for face in self._closed(candidates) if (key := face.tobytes()) not in found}
            if not new:
                break
            found |= new
            candidates = (np.array(list(new.values()))[:, None] | additions).reshape(-1, size)
        return list(found.values())[: MOST_FACES + 1]

    def _always_present(self) -> Flags:
        """The states that a conserved total feeds, whichever of its own states hold it."""
        present = np.zeros(len(self.scale), bool)
        for law in self.laws[self.laws @ self.system.start != 0]:
            present |= self._closed(np.eye(len(law), dtype=bool)[law != 0]).all(axis=0)
        return present

    def solve(self, face: Flags, guesses: Floats, variants: list[System] | None = None) -> Floats:
        """The equilibrium on the face that each row of `guesses` leads to, or NaN. Each may have its own system."""
        systems = variants or [self.system]
        starts = np.broadcast_to([each.start for each in systems], guesses.shape)
        parameters = np.empty((len(guesses), len(self.system.parameters)))
        parameters[:] = [each.parameters for each in systems]
        if (self.laws[~self.laws[:, face].any(axis=1)] @ starts[0]).any():
            # A conserved total has none of its states on this face.
            return np.full(guesses.shape, np.nan)
        laws, pivots = _eliminate(self.laws, (i for i in self._preferred_pivots if face[i]))
        totals = starts @ laws.T
        if np.any(np.abs(totals[0, len(pivots) :]) > 1e-12 * (np.abs(laws[len(pivots) :]) @ np.abs(starts[0]))):
            # Two totals ask different things of the same states.
            return np.full(guesses.shape, np.nan)
        replaced = np.full(len(face), -1, dtype=np.intp)
        replaced[pivots] = np.arange(len(pivots))
        states = np.where(face, guesses, np.where(self.tallies, self.uninfected_start, 0.0))
        unknowns = Unknowns(np.flatnonzero(face), self.signed, self.scale, self.highest, replaced, laws)
        solve_from(self.system.equations.slopes.handle, float(self.system.time), unknowns, states, parameters, totals)
        states[self.signed & (np.abs(states) < 1e-14 * self.scale)] = 0.0
        for law, i in self._tally_laws:
            missing = (starts - states) @ law
            states[:, i] += np.where(np.abs(missing) > 1e-12 * self.scale[i], missing, 0.0)
        return states

    def reduced(self, jacobian: Floats) -> Floats:
        """The Jacobian of the states that are left when tallies are dropped and conserved totals held fixed."""
        kept = ~self.tallies
        kept[self.pivots] = False
        through_laws = jacobian[:, self.pivots] @ self.laws
        matrix = jacobian - through_laws
        matrix[np.abs(matrix) <= 1e-13 * np.abs(through_laws)] = 0.0
        return np.asarray(matrix[kept][:, kept])


def _null_space(derivatives: Floats) -> Floats:
    """A basis of the weighted sums of states whose derivative is zero at every column."""
    samples = derivatives[:, np.isfinite(derivatives).all(axis=0)]
    size = len(samples)
    if samples.shape[1] < size + 2:
        return np.empty((0, size))
    # Evening out rows and columns keeps a slow leak visible beside a fast exchange.
    units = np.ones(size)
    for _ in range(3):
        rows = np.abs(samples).max(axis=1)
        rows[rows == 0] = 1.0
        units *= rows
        samples = samples / rows[:, None]
        samples /= np.maximum(np.abs(samples).max(axis=0), 1e-300)
    vectors, strengths, _ = np.linalg.svd(samples, full_matrices=False)
    basis = vectors.T[strengths <= _CONSERVED * strengths[0]]
    if len(basis):
        basis, _ = _eliminate(basis, np.argsort(-np.abs(basis).max(axis=0)).tolist(), threshold=1e-4)
        basis[np.abs(basis) < _NEGLIGIBLE_COEFFICIENT] = 0.0
    return np.asarray(basis / units)


def _eliminate(rows: Floats, columns: Iterable[int], threshold: float = 0.0) -> tuple[Floats, list[int]]:
    """Reduced row echelon form, with pivots taken from `columns` in turn. Rows without a pivot come last."""
    rows = rows.copy()
    pivots: list[int] = []
    for column in columns:
        done = len(pivots)
        if done == len(rows):
            break
        best = done + int(np.abs(rows[done:, column]).argmax())
        if abs(rows[best, column]) > threshold:
            pivot_row = rows[best] / rows[best, column]
            # Most laws are plain sums, and should come out exactly so.
            whole = np.abs(np.abs(pivot_row) - 1) < _NEGLIGIBLE_COEFFICIENT
            pivot_row[whole] = np.sign(pivot_row[whole])
            rows[best] = rows[done]
            taken = np.outer(rows[:, column], pivot_row)
            rows -= taken
            rows[np.abs(rows) <= _NEGLIGIBLE_COEFFICIENT * np.abs(taken)] = 0.0
            rows[done] = pivot_row
            pivots.append(column)
    return rows, pivots
