"""So many positive of so many tested, as the normal observation that would teach a filter the same.

The filter predicts the log odds z as normal. Quadrature gives the mean and variance of z after the binomial likelihood,
and one normal observation has that same effect (assumed-density filtering; Minka, 2001). Unlike a normal approximation
of the count, this holds at 0 positives: they rule out high shares, and say little about lower ones.
"""

import math

from models.engine.jit import compiled_in_place

MOST_SAMPLING_VARIANCE = 1e6
# The trapezoid rule on a smooth bell is exact to rounding long before this many nodes on each side.
_NODES, _REACH = 40, 10.0
_LEAST_INFORMATION = 1e-12


@compiled_in_place
def positives_of(log_odds: float, tested: float) -> float:
    """From the empirical log odds, log((k + 1/2) / (n - k + 1/2)), in which a filter is given a survey."""
    return (tested + 1.0) * _share(log_odds) - 0.5


@compiled_in_place
def sampling_variance(log_odds: float, tested: float) -> float:
    return min((2.0 + math.exp(log_odds) + math.exp(-log_odds)) / tested, MOST_SAMPLING_VARIANCE)


@compiled_in_place
def log_binomial(positives: float, tested: float, log_odds: float) -> float:
    """Less the log of the binomial coefficient."""
    return positives * log_odds - tested * (max(log_odds, 0.0) + math.log1p(math.exp(-abs(log_odds))))


@compiled_in_place
def log_choices(positives: float, tested: float) -> float:
    return math.lgamma(tested + 1.0) - math.lgamma(positives + 1.0) - math.lgamma(tested - positives + 1.0)


@compiled_in_place
def equivalent_normal(positives: float, tested: float, mean: float, variance: float) -> tuple[float, float, float]:
    """Its innovation and the variance of that, and the log of the count's probability."""
    variance = max(variance, _LEAST_INFORMATION)
    mode = _mode(positives, tested, mean, variance)
    width = _REACH / _NODES / math.sqrt(1.0 / variance + tested * _share(mode) * _share(-mode))
    peak = log_binomial(positives, tested, mode) - (mode - mean) ** 2 / (2.0 * variance)
    mass = shift = square = score = score_square = curvature = 0.0
    for node in range(-_NODES, _NODES + 1):
        z = mode + node * width
        weight = math.exp(log_binomial(positives, tested, z) - (z - mean) ** 2 / (2.0 * variance) - peak)
        share = _share(z)
        mass += weight
        shift += weight * node * width
        square += weight * (node * width) ** 2
        score += weight * (positives - tested * share)
        score_square += weight * (positives - tested * share) ** 2
        curvature += weight * tested * share * (1.0 - share)
    # Two forms of the same derivatives of the log probability. Each loses its digits where the other keeps them.
    if variance * curvature > 0.01 * mass:
        slope = (mode + shift / mass - mean) / variance
        information = (variance - square / mass + (shift / mass) ** 2) / variance**2
    else:
        slope = score / mass
        information = (curvature - score_square) / mass + slope * slope
    information = max(information, _LEAST_INFORMATION)
    log_probability = peak + math.log(mass * width / math.sqrt(math.tau * variance)) + log_choices(positives, tested)
    return slope / information, 1.0 / information, log_probability


@compiled_in_place
def _mode(positives: float, tested: float, mean: float, variance: float) -> float:
    """By bisection, since the slope of the log density only falls."""
    low, high = mean - variance * (tested - positives), mean + variance * positives
    for _ in range(70):
        middle = 0.5 * (low + high)
        if positives - tested * _share(middle) > (middle - mean) / variance:
            low = middle
        else:
            high = middle
    return 0.5 * (low + high)


@compiled_in_place
def _share(log_odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-log_odds))
