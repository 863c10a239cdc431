"""The distribution of any formulas in the filter's vector and settings, from draws of the posterior."""

from collections.abc import Callable, Sequence

import numpy as np

from models.context import Context
from models.engine.function import Function
from models.engine.jit import Floats
from models.inference.draws import balanced_normal, quantiles_of
from models.inference.posterior import Belief, Posterior
from models.language.expression import TIME, Expression, names_in

# Draws are made for so many rows at a time that they stay in the processor's cache.
_NUMBERS_AT_ONCE = 50_000


class Formulas:
    def __init__(
        self,
        posterior: Posterior,
        formulas: Sequence[Expression],
        context: Context,
        then: Callable[[Floats], Floats] = lambda values: values,
    ) -> None:
        """`then` takes the formulas' values, along the first axis, to those that are wanted."""
        self._posterior, self._context, self._then = posterior, context, then
        space, timeline, used = posterior.system.space, posterior.counts.timeline, names_in(formulas)
        # Every name is copied for every draw, so only those that the formulas use are passed.
        self._entries = [row for row, name in enumerate(space.vector) if name in used] or [0]
        self._settings = [name for name in posterior.settings if name in used]
        given = posterior.system.inputs(timeline) | {TIME: timeline.edges[1:]}
        given = {name: values for name, values in given.items() if name in used}
        self._by_step = np.reshape(list(given.values()), (len(given), timeline.steps, 1))
        names = [*(space.vector[row] for row in self._entries), *self._settings, *given]
        self._function = Function(formulas, names, space.dynamics.constants)

    def figures(self, belief: Belief, draws: int) -> Floats:
        """The median, the deviation, the 95% interval's ends and the chance of passing 1; by formulas; by rows.

        The belief's rows are the last steps.
        """
        belief, size, steps = belief.of(self._entries), len(self._entries), len(belief.means)
        sources = belief.sources(balanced_normal(size, draws, np.random.default_rng(self._context.seed)))
        own, by_step = self._posterior.settings_for(draws), self._by_step[:, -steps:]
        settings = np.reshape([own[name] for name in self._settings], (-1, 1, draws))
        stride, pieces = max(1, _NUMBERS_AT_ONCE // (draws * (size + self._function.outputs))), []
        for rows in (slice(first, min(first + stride, steps)) for first in range(0, steps, stride)):
            points = np.empty((len(self._function.inputs), rows.stop - rows.start, draws))
            np.matmul(belief.factors[:, rows].reshape(-1, len(sources)), sources, out=points[:size].reshape(-1, draws))
            points[size : size + len(settings)], points[size + len(settings) :] = settings, by_step[:, rows]
            pieces.append(_figures_of(self._then(self._function(points))))
            self._context.progress(0.9)
        return np.concatenate(pieces, axis=-1)

    def at_latest_centres(self) -> Floats:
        """Formulas by the components of the posterior."""
        latest, settings = self._posterior.latest.of(self._entries), self._posterior.settings
        own = (settings[name] for name in self._settings)
        rows = [*(latest.means[0, :, None] + latest.shifts[0]), *own, *self._by_step[:, -1]]
        return self._then(self._function(np.broadcast_arrays(*rows)))


def _figures_of(values: Floats) -> Floats:
    quantiles, count = quantiles_of(values, (0.025, 0.5, 0.975)), values.shape[-1]
    errors = values - values.sum(axis=-1, keepdims=True) / count
    sd = np.sqrt(np.einsum("...i,...i", errors, errors) / count)
    return np.array([quantiles[..., 1], sd, quantiles[..., 0], quantiles[..., 2], (values > 1).sum(axis=-1) / count])
