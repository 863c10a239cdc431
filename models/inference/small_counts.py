"""Corrects draws of the latest state for what the linearised filter cannot learn from small counts.

Where hardly a case is expected, the prediction is flat in the number infected, so a zero teaches the filter nothing
and its variance grows. Yet the zero rules out every draw that expects many cases. Rejection sampling restores that: a
draw is kept with the likelihood of the last count, over the linearised one that the filter has applied. For large
counts the two agree.
"""

import numpy as np
from numpy.typing import NDArray

from models.engine.jit import Floats
from models.inference.posterior import Posterior
from models.state_space.coordinates import coordinate_of
from models.state_space.measurement import LEAST_COUNT
from models.tuning import TAIL


def surviving(posterior: Posterior, members: Floats, random: np.random.Generator) -> NDArray[np.intp]:
    """For each column of `members`, its own index or that of a survivor to take its place."""
    kept, counts, system = np.arange(members.shape[1]), posterior.counts, posterior.system
    first, known = system.measurements[0], np.flatnonzero(~np.isnan(counts.usable[0]))
    if not (first.is_count and first.name in system.shares and len(known)):
        return kept
    step, row = known[-1], system.space.vector.index(coordinate_of(first.name))
    exposure = np.diff(counts.timeline.edges)[step] * counts.exposure[0, step]
    dispersion, seen = posterior.fit.estimates[f"{first.name}.dispersion"], np.log1p(counts.usable[0, step])
    rates = np.minimum(members[row], 300.0)
    means, centre = np.exp(rates) * exposure, np.exp(np.median(rates)) * exposure

    def log_likelihood(expected: Floats, mean: Floats) -> Floats:
        variance = (LEAST_COUNT + mean + (dispersion * mean) ** 2) / (1 + mean) ** 2
        return np.asarray(-((TAIL + 1) * np.log1p((seen - expected) ** 2 / variance / TAIL) + np.log(variance)) / 2)

    tangent = np.log1p(centre) + centre / (1 + centre) * (rates - np.median(rates))
    rejected = np.log(random.random(len(kept))) > log_likelihood(np.log1p(means), means) - log_likelihood(
        tangent, centre
    )
    if not rejected.all():
        kept[rejected] = random.choice(kept[~rejected], int(rejected.sum()))
    return kept
