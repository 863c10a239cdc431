"""The learned parameters and settings, and whether the data or the priors decided them."""

import math
from collections.abc import Callable, Collection

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.filters.run import Breakdown
from models.filters.smoother import smooth, smoothed_means
from models.inference.fisher_scoring import NUDGE, Predictions, Slopes
from models.inference.fit import Fit
from models.inference.posterior import Posterior
from models.language.priors import Z95, Unknown
from models.schema.estimate_result import Band, ParameterEstimate
from models.schema.forecast import Interval
from models.state_space.coordinates import coordinate_of
from models.tuning import IDENTIFIED_FACTOR, TAIL, TIED_CORRELATION

_WIDEST_SD = math.log(IDENTIFIED_FACTOR) / Z95
# What stands for no prior at all, while leaving a matrix that can be inverted and a filter that runs.
_LOOSER_PRIORS, _LOOSER_START = 30.0, 3.0


def learned_settings(posterior: Posterior) -> dict[str, Interval]:
    return {each.name: _interval(posterior, each) for each in posterior.system.settings}


def learned_parameters(
    posterior: Posterior, path_of: Callable[[str], Band], doubted: Collection[str], context: Context
) -> dict[str, ParameterEstimate]:
    """The `doubted` are never called identifiable, since their precision holds only if the model does."""
    fit, system, times = posterior.fit, posterior.system, len(posterior.counts.timeline.reported)
    parameters = [*system.fixed, *system.varying]
    fit.from_data = covariance = _from_data_alone(fit) if fit.from_data is None else fit.from_data
    sds = np.sqrt(np.diag(covariance))
    estimates = {}
    for row, each in enumerate(parameters):
        if each.variation is None:
            value = _interval(posterior, each)
            figures = {
                "mean": value.estimate,
                "sd": (value.upper - value.lower) / (2 * Z95),
                "lower": value.lower,
                "upper": value.upper,
            }
            path = Band(**{key: [figure] * times for key, figure in figures.items()})
        else:
            path = path_of(each.name)
        pinned = bool(sds[row] <= _WIDEST_SD * (abs(path.mean[-1]) if each.link.is_identity else 1.0))
        pinned = pinned and each.name not in doubted
        tied = np.abs(covariance[row]) > TIED_CORRELATION * sds[row] * sds
        estimates[each.name] = ParameterEstimate(
            estimate=path.mean[-1],
            lower=path.lower[-1],
            upper=path.upper[-1],
            identifiable=pinned,
            tied_to=[]
            if pinned
            else sorted(
                other.name for other, is_tied in zip(parameters, tied, strict=True) if is_tied and other is not each
            ),
            path=path,
        )
    _warn(estimates, context)
    return dict(sorted(estimates.items()))


def _interval(posterior: Posterior, unknown: Unknown) -> Interval:
    fit, share = posterior.fit, posterior.proposal.share
    row = fit.system.unknowns.index(unknown)
    centre, reach = fit.mode.point[row], Z95 * math.sqrt(fit.covariance[row, row])
    points = centre + reach * np.array([-1.0, 0.0, 1.0])
    if share is not None and share.axis == row:
        points = share.quantiles(np.array([0.025, 0.5, 0.975]))
    lower, estimate, upper = (unknown.link.value(unknown.centre + fit.likelihood.scales[row] * z) for z in points)
    return Interval(estimate=estimate, lower=lower, upper=upper)


def _from_data_alone(fit: Fit) -> Floats:
    """The covariance of the constant and then the varying parameters, on their own scales, under very loose priors.

    The noise settings keep theirs. A varying parameter is judged by its average over time.
    """
    system, point = fit.system, fit.mode.point
    fixed, varying = len(system.fixed), len(system.varying)
    scales = fit.likelihood.scales
    # Loosened from the usual width where the prior is narrower, so that a confident prior counts for nothing.
    widths = np.array([max(each.sd, abs(each.centre) if each.link.is_identity else 1.0) for each in system.fixed])
    precision = np.ones(len(point))
    precision[:fixed] = (scales[:fixed] / (_LOOSER_PRIORS * widths)) ** 2

    rows = [system.space.vector.index(coordinate_of(each.name)) for each in system.varying]
    slopes, own = np.eye(fixed + varying, len(point)) * scales, np.zeros(fixed + varying)
    slopes[fixed:] = 0.0
    try:
        track = fit.likelihood.track(point, _LOOSER_START)
    except Breakdown:
        return np.diag(np.full(fixed + varying, np.inf))
    if varying:
        means, covariances = smooth(track)
        own[fixed:] = covariances[1:, rows, rows].mean(axis=0)

    def nudged(at: Floats) -> Predictions | None:
        """The same pass shows how the varying parameters follow a constant one."""
        axis = int(np.argmax(at - point))
        try:
            moved = fit.likelihood.track(at, _LOOSER_START)
        except Breakdown:
            own[fixed:] = np.inf
            return None
        if varying and axis < fixed:
            slopes[fixed:, axis] = (smoothed_means(moved) - means)[1:, rows].mean(axis=0) / NUDGE
        return fit.likelihood.predictions(moved)

    # The looser start matters to the constants' slopes, and hardly to those of the noise.
    information = Slopes(nudged, point, fit.likelihood.predictions(track), TAIL, fit.mode.slopes, fixed).information
    covariance = np.linalg.inv(fit.likelihood.weight * information + np.diag(precision))
    return np.asarray(slopes @ covariance @ slopes.T + np.diag(own))


def _warn(estimates: dict[str, ParameterEstimate], context: Context) -> None:
    if loose := sorted(name for name, each in estimates.items() if not each.identifiable):
        message = f"The data do not pin down {', '.join(loose)}: what is shown for them rests on their priors."
        context.warn("not_identifiable", message, names=", ".join(loose))
    groups = dict.fromkeys(frozenset([name, *each.tied_to]) for name, each in estimates.items() if each.tied_to)
    for names in (", ".join(sorted(group)) for group in groups if not any(group < other for other in groups)):
        context.warn("tied_parameters", f"The data cannot tell these apart: {names}.", names=names)
