"""Gaussian estimates over time, as results show them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from models.engine.jit import Floats
from models.engine.reproduction import ReproductionNumber
from models.filters.projection import roots_of
from models.language.model import Model
from models.language.priors import Z95
from models.schema.estimate_result import Band, Reproduction

# A share of a standard deviation that is small enough for a derivative, and large enough to be clear of rounding.
_NUDGE = 1e-3


def band(mean: Floats, sd: Floats, limits: tuple[float, float] = (-np.inf, np.inf)) -> Band:
    mean, lower, upper = np.clip([mean, mean - Z95 * sd, mean + Z95 * sd], *limits)
    return Band(mean=mean.tolist(), sd=sd.tolist(), lower=lower.tolist(), upper=upper.tolist())


def reproduction_band(
    model: Model, names: Sequence[str], means: Floats, covariances: Floats, times: Floats
) -> Reproduction | None:
    """Rt to first order, from the moments of the named states and parameters. None where it is not finite."""
    centres = means.T[:, :, None]
    nudges = _NUDGE * roots_of(np.ascontiguousarray(covariances)).transpose(1, 0, 2)
    points = np.concatenate([centres, centres + nudges, centres - nudges], axis=2)
    if inputs := model.schedule.values_at(times, model.constants):
        given = np.broadcast_to(np.array(list(inputs.values()))[:, :, None], (len(inputs), *points.shape[1:]))
        points, names = np.concatenate([points, given]), [*names, *inputs]
    values = ReproductionNumber(model, names)(points, times[:, None])
    above, below = np.split(values[:, 1:], 2, axis=1)
    mean, sd = values[:, 0], np.linalg.norm(above - below, axis=1) / (2 * _NUDGE)
    if not np.isfinite(mean + sd).all():
        return None
    return Reproduction(
        mean=mean.tolist(),
        lower=np.maximum(mean - Z95 * sd, 0.0).tolist(),
        upper=(mean + Z95 * sd).tolist(),
        probability_above_one=np.where(sd > 0, ndtr((mean - 1) / np.where(sd > 0, sd, 1.0)), mean > 1).tolist(),
    )
