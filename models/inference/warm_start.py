"""Keeps an earlier run's fit while the few periods since then cannot have moved it."""

from collections.abc import Mapping

import numpy as np

from models.engine.jit import Floats
from models.filters.run import Breakdown
from models.filters.system import Track
from models.inference.diagnostics import innovations_of
from models.inference.fisher_scoring import Mode
from models.inference.fit import Fit
from models.inference.likelihood import Likelihood
from models.schema.job import Integrator
from models.schema.warm_start import Predictions, WarmStart
from models.tuning import SAME_DENSITY, STALE_SHARE, SURPRISE

# The counts of the latest periods are still revised, so they do not show whether a series is the same.
_REVISED_PERIODS = 70


def suits(warm: WarmStart, likelihood: Likelihood) -> Track | None:
    """The pass with its settings, if they are those of this request on these counts."""
    if warm.estimates.keys() != {each.name for each in likelihood.system.unknowns}:
        return None
    try:
        track = likelihood.track(likelihood.point_at(warm.estimates))
    except Breakdown:
        return None
    is_same = (
        warm.steps <= likelihood.counts.timeline.steps
        and abs(_density(track, warm.steps) - warm.density) < SAME_DENSITY
    )
    return track if is_same else None


def kept_fit(warm: WarmStart, likelihood: Likelihood, track: Track, asked: Integrator) -> Fit | None:
    """None when it is time to fit again."""
    point, system = likelihood.point_at(warm.estimates), likelihood.system
    errors = innovations_of(track, likelihood.problem(point).observations)
    if len(errors) > (1 + STALE_SHARE) * warm.steps or (np.abs(errors[warm.steps :]) > SURPRISE).any():
        return None
    information, from_data = (
        _square(warm.information, len(point)),
        _square(warm.from_data, len(system.fixed + system.varying)),
    )
    if information is None or np.linalg.eigvalsh(information)[0] < -0.5 or warm.step != likelihood.integrator.step:
        return None
    order = np.argsort(_by_name(likelihood))
    mode = Mode(point, float(track.log_density.sum() - point @ point / 2), information[np.ix_(order, order)], True)
    is_grid = (
        len(warm.share) == 2 and len(warm.share[0]) == len(warm.share[1]) > 2 and (np.diff(warm.share[0]) > 0).all()
    )
    return Fit(likelihood, mode, asked, np.array(warm.share) if is_grid else None, from_data)


def warm_start_of(
    fit: Fit, track: Track, held_out: Mapping[str, float], record: Mapping[str, Predictions]
) -> WarmStart | None:
    """`track` is the extended filter's pass at the mode."""
    order, steps = _by_name(fit.likelihood), fit.likelihood.counts.timeline.steps
    figures = [*fit.estimates.values(), *held_out.values(), _density(track, steps)]
    if not fit.mode.settled or not _listed(np.array([figures])):
        return None
    return WarmStart(
        steps=steps,
        estimates=fit.estimates,
        information=_listed(fit.mode.information[np.ix_(order, order)]),
        density=_density(track, steps),
        step=fit.likelihood.integrator.step,
        share=_listed(fit.share_grid),
        from_data=_listed(fit.from_data),
        held_out=dict(held_out),
        record=dict(record),
    )


def _listed(matrix: Floats | None) -> list[list[float]]:
    """Empty where a request could not carry it."""
    rows: list[list[float]] = [] if matrix is None or not np.abs(matrix).max(initial=0) < 1e100 else matrix.tolist()
    return rows


def _by_name(likelihood: Likelihood) -> list[int]:
    unknowns = likelihood.system.unknowns
    return sorted(range(len(unknowns)), key=lambda axis: unknowns[axis].name)


def _density(track: Track, steps: int) -> float:
    return float(track.log_density[: max(steps - _REVISED_PERIODS, steps // 2) + 1].sum())


def _square(rows: list[list[float]], size: int) -> Floats | None:
    if len(rows) != size or any(len(row) != size for row in rows):
        return None
    matrix = np.reshape(rows, (size, size))
    return np.asarray((matrix + matrix.T) / 2)
