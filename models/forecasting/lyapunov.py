"""The largest Lyapunov exponent along a path, and whether it means chaos.

A direction is carried along the path by the linearised equations, and scaled back to length 1 before it can overflow
(Benettin, Galgani, Giorgilli and Strelcyn, 1980).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.context import Progress
from models.engine.dynamics import Dynamics
from models.engine.integrate import steps_in
from models.engine.jit import Floats
from models.errors import JobFailure
from models.forecasting.solver import Solver
from models.language.model import Model
from models.schema.job import Integrator

_TOLERANCE = 1e-7
# In one piece a direction may grow or shrink by e to this power, and still be resolved beside the state.
_LARGEST_STRETCH = 12.0
_MOST_PIECES = 20_000
# Chaos is called only once paths have parted a thousandfold, and have parted in each quarter after the first.
_CHAOTIC_STRETCH, _CHAOTIC_STRETCH_PER_QUARTER = 7.0, 1.0


@dataclass(frozen=True)
class Stretching:
    by_quarter: Floats
    """The logarithm of the growth of a small separation, in each of the last three quarters of the path."""
    duration: float
    """Of those three."""
    chaotic: bool
    resolved: bool
    """False if separations changed too fast to be measured over so long a path."""

    @property
    def exponent(self) -> float:
        return float(self.by_quarter.sum() / self.duration)


def stretching(model: Model, integrator: Integrator, times: Floats, path: Floats, progress: Progress) -> Stretching:
    """`path` is times by states. With a fixed step, the times are whole steps apart."""
    largest = np.abs(path).max(axis=0)
    sizes = np.where(largest > 0, largest, largest.max() or 1.0)
    # The second direction judges chaos. It leaves out absent states, and is measured in proportion to the states that
    # are counts. So an infection that merely grows from nothing, or from very little, does not stretch it.
    directions = np.random.default_rng(0).uniform(0.5, 1.0, (len(sizes), 2)) * sizes[:, None]
    directions[largest == 0, 1] = 0.0
    counts = np.array([model.bounds(state)[0] >= 0 or state in model.infected for state in model.states])
    units = np.where(counts, np.maximum(np.abs(path), 1e-30 * sizes), sizes)

    carrier = _Carrier(model, integrator, sizes, times[-1])
    grown, logarithms = np.zeros(2), np.empty((len(times), 2))
    for index, time in enumerate(times):
        if index:
            progress(time / times[-1])
            grown += carrier.carry(path[index - 1], directions, times[index - 1], time)
        lengths = np.linalg.norm(directions / np.column_stack([sizes, units[index]]), axis=0)
        logarithms[index] = grown + np.log(np.maximum(lengths, 1e-300))

    quarters = [(len(times) - 1) * quarter // 4 for quarter in (1, 2, 3, 4)]
    stretch, proportional = np.diff(logarithms[quarters], axis=0).T
    extents = [(np.ptp(path[first : last + 1], axis=0) / sizes).max() for first, last in pairwise(quarters)]
    keeps_wandering = min(extents) > max(0.1 * max(extents), 1e-6)
    parts = np.minimum(stretch, proportional)
    chaotic = keeps_wandering and parts.sum() > _CHAOTIC_STRETCH and parts.min() > _CHAOTIC_STRETCH_PER_QUARTER
    return Stretching(stretch, times[-1] - times[quarters[0]], bool(chaotic), carrier.resolved)


class _Carrier:
    def __init__(self, model: Model, integrator: Integrator, sizes: Floats, duration: float) -> None:
        self._solver = Solver(model, Dynamics.of(model).with_sensitivities(), integrator, duration, _TOLERANCE)
        self._sizes = sizes[:, None]
        self._shortest = integrator.step or duration / _MOST_PIECES
        self._piece = steps_in(duration, self._shortest)
        """In multiples of the shortest. It halves whenever it proves too long."""
        self.resolved = True

    def carry(self, state: Floats, directions: Floats, time: float, end: float) -> Floats:
        """Move the directions in place and scale them to length 1. Returns the logarithms of what was scaled away."""
        members, grown = np.vstack([np.column_stack([state, state]), directions]), np.zeros(2)
        while time < end:
            until = time + self._piece * self._shortest
            until, trial = end if until > end - self._shortest / 2 else until, members.copy()
            finite = self._solver.advance(trial, time, until)
            lengths = np.linalg.norm(trial[len(state) :] / self._sizes, axis=0)
            if not (finite and abs(np.log(lengths[0])) < _LARGEST_STRETCH):
                if self._piece > 1:
                    self._piece //= 2
                    continue
                self.resolved = False
            if not finite:
                message = (
                    f"There is no Lyapunov exponent, since a rate has no finite slope near time {time:g}. Look for a "
                    "root, logarithm or fractional power of a state that is zero."
                )
                raise JobFailure("no_lyapunov_exponent", message)
            lengths = np.maximum(lengths, 1e-300)
            trial[len(state) :] /= lengths
            members, time, grown = trial, until, grown + np.log(lengths)
        directions[:] = members[len(state) :]
        return grown
