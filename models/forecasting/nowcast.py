"""Draws of the final counts of the periods that are still filling, on the same paths as the forecast's.

Each path is continued back in time from its last state (backward sampling). What its count so far differs from its
expectation by is then shared out among the count's own noise, the doubt about its completeness, and chance.
"""

import numpy as np

from models.engine.function import Function
from models.engine.jit import Floats
from models.filters.projection import roots_of
from models.inference.draws import quantiles_of
from models.inference.posterior import Posterior
from models.language.expression import TIME
from models.observations.counts import Counts
from models.schema.forecast import LEVELS
from models.schema.reports import Nowcast
from models.state_space.lateness import doubts, pace_of
from models.tuning import SLIVER, SURPRISE_IN_CASES, TAIL, UNKNOWN_SHARE
from models.validation import with_nulls

_LARGEST_MEAN = 1e15


def final_counts(
    posterior: Posterior, latest: Floats, dispersions: Floats, random: np.random.Generator
) -> list[Floats]:
    """For each series, its filling steps by draws. `latest` are draws of the last state, without their shifts."""
    counts, system = posterior.counts, posterior.system
    filling = [counts.filling(series) for series in range(len(counts.names))]
    if not any(filling):
        return [np.zeros((0, latest.shape[1]))] * len(filling)
    paths, inputs = _paths(posterior, latest, max(filling), random), system.inputs(counts.timeline)
    given = np.array([*inputs.values(), counts.timeline.edges[1:]])[:, -max(filling) :, None]
    constants = system.space.dynamics.constants | dict(posterior.problem.constants)
    function = Function(system.means.values(), [*system.space.vector, *inputs, TIME], constants)
    means = function(np.concatenate([paths, np.broadcast_to(given, (len(given), *paths.shape[1:]))]))
    drawn = []
    for series, (name, steps) in enumerate(zip(counts.names, filling, strict=True)):
        recent = slice(max(filling) - steps, None)
        pace = paths[system.space.vector.index(pace_of(name)), recent] if name in system.arriving else 0.0
        drawn.append(_finals(posterior, series, means[series, recent], pace, dispersions[series], random))
    return drawn


def _paths(posterior: Posterior, latest: Floats, steps: int, random: np.random.Generator) -> Floats:
    """Entries by steps by draws: x = m + G (x' - m') + noise, with the smoother's gain G."""
    track, paths, half = posterior.track, [latest], latest.shape[1] // 2
    last = len(track.filtered_mean) - 1
    for row in range(last - 1, last - steps, -1):
        cross = track.cross_covariance[row + 1]
        gain = cross @ np.linalg.pinv(track.predicted_covariance[row + 1], hermitian=True)
        [root], normal = (
            roots_of((track.filtered_covariance[row] - gain @ cross.T)[None]),
            random.standard_normal((len(latest), half)),
        )
        centres = track.filtered_mean[row, :, None] + gain @ (paths[-1] - track.predicted_mean[row + 1, :, None])
        paths.append(centres + np.nan_to_num(root) @ np.hstack([normal, -normal]))
    return np.stack(paths[::-1], axis=1)


def _finals(
    posterior: Posterior,
    series: int,
    means: Floats,
    pace: Floats | float,
    dispersion: Floats,
    random: np.random.Generator,
) -> Floats:
    counts, late = posterior.counts, posterior.counts.lateness[series]
    if late is None or not len(means):
        return means
    recent = slice(-len(means), None)
    shared, own = (each[recent, None] for each in doubts(counts, series).values())
    so_far, seen = np.nan_to_num(counts.reported[series, recent, None]).clip(0), counts.usable[series, recent, None]
    complete = np.nan_to_num(late.completeness, nan=UNKNOWN_SHARE)
    is_scaled = (late.completeness >= SLIVER) | ~np.isnan(counts.usable[series])
    windows = counts.exposure[series] / np.where(is_scaled, complete, 1.0)
    means = np.minimum(means * np.where(counts.covers[series] > 1, windows, 1.0)[recent, None], _LARGEST_MEAN)
    usual = complete[recent, None]
    share = usual * np.exp(shared * (pace - shared / 2) - own**2 / 2)
    means = means * np.exp(-(dispersion**2) / 2)

    expected = means * share
    chance = 1 / (np.sqrt(expected * (so_far + 0.5)) + 0.5)
    surprise = np.where(np.isnan(seen), 0.0, np.log((so_far + 0.5) / (expected + 0.5)))
    # As in the filter, a large surprise shows that the noise was larger than usual.
    excess = np.maximum(surprise**2 - dispersion**2 - own**2 - chance, 0.0) / (TAIL + 1)
    is_in_cases = random.random(means.shape[1]) < SURPRISE_IN_CASES
    of_cases, of_reporting = dispersion**2 + excess * is_in_cases, own**2 + excess * ~is_in_cases * (own > 0)

    # Draw all three from their priors, and move them by their part of what is then left unexplained (Matheron's rule).
    in_count, in_share, in_chance = (
        np.sqrt(variance) * random.standard_normal(means.shape) for variance in (of_cases, of_reporting, chance)
    )
    unexplained = (surprise - in_count - in_share - in_chance) / (of_cases + of_reporting + chance)
    unexplained = np.where(np.isnan(seen), 0.0, unexplained)
    means = np.minimum(means * np.exp(in_count + of_cases * unexplained), _LARGEST_MEAN)
    share = share * np.exp(in_share + of_reporting * unexplained)
    to_come = means * (1 - share if late.can_fall else _rest(share, usual))
    # A count that the fit set aside is only a floor.
    change = np.where(
        np.isnan(seen),
        random.poisson(means) - so_far,
        np.sign(to_come) * random.poisson(np.abs(to_come).clip(0, _LARGEST_MEAN)),
    )
    # One that is known to be incomplete cannot be its own final count, however little the model expected.
    is_passed = np.isnan(late.completeness[recent, None]) & (change <= 0)
    change = np.where(is_passed, np.round(so_far / random.uniform(UNKNOWN_SHARE, 1, len(dispersion)) - so_far), change)
    return np.asarray(np.maximum(so_far + change, np.where(late.can_fall & ~np.isnan(seen), 0.0, so_far)))


def _rest(share: Floats, usual: Floats) -> Floats:
    """One less the share. Above the usual one it bends, so that something is always left to come."""
    left = np.maximum(1 - usual, SLIVER)
    return np.where((share > usual) & (usual < 1), (1 - usual) * (usual / share) ** (usual / left), 1 - share)


def nowcast_of(counts: Counts, series: int, draws: Floats) -> Nowcast:
    """For as many of the last steps as `draws` has rows."""
    recent = slice(-len(draws), None)
    return Nowcast(
        times=list(counts.timeline.labels[recent]),
        reported=with_nulls(counts.reported[series, recent]),
        completeness=with_nulls(counts.completeness(series)[recent]),
        levels=list(LEVELS),
        quantiles=quantiles_of(draws).tolist(),
    )
