"""Weighted draws of the unknowns, by importance sampling around the mode.

The reported share is far from normal: counts rule out a share so low that the susceptible people would be used up, and
hardly tell the higher ones apart. So its marginal is measured on a grid, as in INLA (Rue, Martino and Chopin, 2009),
and the other unknowns are drawn from Laplace's approximation given the share. A draw that fits worse than that promised
loses weight. The weights are clipped (Koblents and Miguez, 2015), so that a lucky draw cannot take them all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from models.engine.jit import Floats
from models.inference.draws import balanced_normal
from models.inference.fisher_scoring import log_posterior
from models.inference.fit import Fit
from models.tuning import POSTERIOR_DRAWS, SHARE_OVERSAMPLING

# The grid ends where the log density has fallen by this much, or after this many nodes on a side.
_NEGLIGIBLE, _MOST_NODES = 6.0, 8
_WIDENING = 1.3
_FINE_GRID = 400


@dataclass(frozen=True)
class Marginal:
    """The posterior of one unknown, which is the `axis` of the points."""

    axis: int
    nodes: Floats
    log_densities: Floats

    def log_density(self, at: Floats) -> Floats:
        # Straight lines between the roots of the fall are exact for a normal density.
        top = int(np.argmax(self.log_densities))
        roots = np.sqrt(self.log_densities[top] - self.log_densities) * np.sign(self.nodes - self.nodes[top])
        return np.asarray(self.log_densities[top] - np.interp(at, self.nodes, roots) ** 2)

    def quantiles(self, levels: Floats) -> Floats:
        edges = np.linspace(self.nodes[0], self.nodes[-1], _FINE_GRID)
        masses = np.exp(self.log_density((edges[:-1] + edges[1:]) / 2) - self.log_densities.max())
        return np.asarray(np.interp(levels, np.append(0.0, np.cumsum(masses)) / masses.sum(), edges))


@dataclass(frozen=True)
class Proposal:
    points: Floats
    """Draws by unknowns."""
    promised: Floats
    """The log posterior that each would have if the approximation held."""
    weights: Floats
    share: Marginal | None


def propose(fit: Fit) -> Proposal:
    mode, covariance, axis = fit.mode, fit.covariance, _share_axis(fit)
    normal = balanced_normal(len(mode.point), POSTERIOR_DRAWS, np.random.default_rng(0))
    centres, heights = np.tile(mode.point, (POSTERIOR_DRAWS, 1)), np.full(POSTERIOR_DRAWS, mode.log_posterior)
    weights, share = np.ones(POSTERIOR_DRAWS), None
    if axis is not None:
        ridge = covariance[axis] / covariance[axis, axis]
        fit.share_grid = grid = _grid(fit, axis, ridge) if fit.share_grid is None else fit.share_grid
        share, scores = Marginal(axis, mode.point[axis] + grid[0], grid[1]), SHARE_OVERSAMPLING * normal[axis]
        drawn = share.quantiles(ndtr(scores))
        weights = np.exp((normal[axis] ** 2 - scores**2) / 2)
        centres += np.outer(drawn - mode.point[axis], ridge)
        heights += share.log_density(drawn) / fit.likelihood.weight
        covariance = covariance - np.outer(ridge, covariance[axis])
    variances, axes = np.linalg.eigh(covariance)
    offsets = ((axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T @ normal).T
    return Proposal(centres + offsets, heights - np.sum(offsets @ mode.precision * offsets, axis=1) / 2, weights, share)


def importance_weights(proposal: Proposal, found: Floats, power: float) -> Floats:
    """From each draw's log posterior, of which at least one is finite. The better half keep their whole weight."""
    surplus = power * (found - proposal.promised)
    weights = proposal.weights * np.exp(np.minimum(surplus - np.median(surplus[np.isfinite(surplus)]), 0.0))
    return np.asarray(weights / weights.sum())


def _share_axis(fit: Fit) -> int | None:
    names, shares = [each.name for each in fit.system.fixed], fit.system.shares.values()
    return next((names.index(share.name) for share in shares if share.name in names), None)


def _grid(fit: Fit, axis: int, ridge: Floats) -> Floats:
    """Offsets from the mode, over the tempered log density on the line where the other unknowns follow this one."""
    mode, sd, found = fit.mode, float(np.sqrt(fit.covariance[axis, axis])), {0.0: 0.0}
    for stride in (sd, -sd):
        offset = 0.0
        for node in range(_MOST_NODES):
            offset += stride * _WIDENING**node
            point = mode.point + offset * ridge
            fall = fit.likelihood.weight * (log_posterior(point, fit.likelihood(point)) - mode.log_posterior)
            # Where the true ridge curves away from the line, the line understates the density.
            floor = -((offset / sd) ** 2) / 2 if fit.likelihood.weight == 1 else -4 * _NEGLIGIBLE
            found[offset] = max(fall, floor)
            if found[offset] < -_NEGLIGIBLE:
                break
    return np.array(sorted(found.items())).T
