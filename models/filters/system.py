"""What every filter works on, as compiled code takes it: a state-space system, its data, and the record of a pass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.function import Handle, evaluate_into
from models.engine.integrate import Stepper
from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import all_finite, fill
from models.engine.references import by_reference
from models.engine.sample import rescale
from models.engine.stops import Stops, cross
from models.filters.binomial import equivalent_normal, positives_of, sampling_variance

# How a step ends.
FINE, DIVERGED, CERTAIN = 0, 1, 2


@by_reference
class System(NamedTuple):
    """Built by `StateSpace.system`, and valid while that lives. Every function reads `stepper.constants`."""

    stepper: Stepper
    stops: Stops
    decode: int
    """The address of a function, as are the next three; 0 where there is none."""
    encode: int
    sensor: int
    variances: int
    model_rows: int
    counters: NDArray[np.intp]
    restarts: NDArray[np.bool_]
    """Steps by counters: whether the counter begins that step at zero."""
    input_slots: NDArray[np.intp]
    inputs: Floats
    """Steps by inputs: the values that the constants in `input_slots` take during each step."""
    edges: Floats
    observations: Floats
    """Steps by series, with NaN for missing."""
    tested: Floats
    """As `Problem.tested`, or without rows."""
    process_noise: Floats
    noise_scales: Floats
    observation_noise: Floats
    lower: Floats
    upper: Floats
    tail: float
    tail_constant: float
    """The log density at 0 of Student's distribution with that many degrees of freedom."""
    stretch: float
    """What multiplies the deviations from the predicted mean: the root of the inflation."""
    jitter: float


@by_reference
class Track(NamedTuple):
    """The record of a pass. Row 0 is the start, and row `k + 1` the end of step `k`."""

    predicted_mean: Floats
    predicted_covariance: Floats
    filtered_mean: Floats
    filtered_covariance: Floats
    cross_covariance: Floats
    """Of the previous row's filtered vector with this row's predicted one."""
    expected: Floats
    """The prediction of each series."""
    expected_variance: Floats
    """Its variance, with observation noise."""
    log_density: Floats
    effective_members: Floats
    """How many particles carry the weight; infinite for other filters."""


def new_track(steps: int, series: int, mean: Floats, covariance: Floats) -> Track:
    rows, size = steps + 1, len(mean)
    means, covariances = np.zeros((2, rows, size)), np.empty((3, rows, size, size))
    means[:, 0], covariances[:, 0] = mean, covariance
    expected, variance = np.zeros((2, rows, series))
    predicted, filtered, cross = covariances
    return Track(
        means[0], predicted, means[1], filtered, cross, expected, variance, np.zeros(rows), np.full(rows, np.inf)
    )


@by_reference
class Noise(NamedTuple):
    """The covariances of the current step."""

    process: Floats
    observation: Floats
    extra: Floats
    observed: Floats
    """The step's observations, with a survey's equivalent in its place."""


def new_noise(system: System) -> Noise:
    size, series = len(system.process_noise), len(system.observation_noise)
    return Noise(np.zeros((size, size)), np.zeros((series, series)), np.zeros((size + series, 1)), np.zeros(series))


@compiled_in_place
def move(system: System, step: int, members: Floats, scratch: Floats) -> None:
    """Begin a step, and carry each column through it. `scratch` has the model's rows, if they are not the vector's."""
    constants, start, end = system.stepper.constants, system.edges[step], system.edges[step + 1]
    for index in range(len(system.input_slots)):
        constants[system.input_slots[index]] = system.inputs[step, index]
    rows = scratch if system.decode else members
    if system.decode:
        evaluate_into(Handle(system.decode, constants), members, start, rows)
    for index in range(len(system.counters)):
        if system.restarts[step, index]:
            fill(rows[system.counters[index]], 0.0)
    cross(system.stepper, system.stops, rows, start, end)
    if system.encode:
        evaluate_into(Handle(system.encode, constants), rows, end, members)


@compiled_in_place
def sense(system: System, step: int, members: Floats, readings: Floats) -> None:
    """What each column would show at the end of the step, without noise."""
    evaluate_into(Handle(system.sensor, system.stepper.constants), members, system.edges[step + 1], readings)


@compiled_in_place
def set_noise(system: System, step: int, mean: Floats, noise: Noise) -> None:
    """Q and R for a step whose predicted mean is given, as a column."""
    size, series = len(noise.process), len(noise.observation)
    if system.variances:
        evaluate_into(Handle(system.variances, system.stepper.constants), mean, system.edges[step + 1], noise.extra)
    for i in range(size):
        rescale(system.process_noise[i], system.noise_scales[step], 0.0, noise.process[i])
        noise.process[i, i] += noise.extra[i, 0]
    for i in range(series):
        for j in range(series):
            noise.observation[i, j] = system.observation_noise[i, j]
        noise.observation[i, i] += noise.extra[size + i, 0]


@compiled_in_place
def drop_missing(observed: Floats, covariance: Floats) -> int:
    """Clear the rows and columns of the series that are missing; returns how many are present."""
    present = len(observed)
    for i in range(len(observed)):
        if math.isnan(observed[i]):
            present -= 1
            for j in range(len(observed)):
                covariance[i, j] = covariance[j, i] = 0.0
    return present


@compiled_in_place
def tested_in(system: System, step: int, series: int) -> float:
    is_survey = len(system.tested) > 0 and not math.isnan(system.observations[step, series])
    return float(system.tested[step, series]) if is_survey else 0.0


@compiled_in_place
def as_normal(system: System, step: int, expected: Floats, variances: Floats, current: Noise) -> float:
    """Set out the normal observations that stand for the step's own, and return what corrects their log density.

    A survey gets its equivalent. A surprising value gets more noise, as in one reweighting step for Student-t errors.
    """
    tail, observed, noise, correction = system.tail, current.observed, current.observation, 0.0
    for i in range(len(observed)):
        observed[i], tested = system.observations[step, i], tested_in(system, step, i)
        if tested > 0.0:
            positives = positives_of(observed[i], tested)
            innovation, variance, log_probability = equivalent_normal(positives, tested, expected[i], variances[i])
            observed[i] = expected[i] + innovation
            noise[i, i] += max(variance - variances[i], 0.0)
            variances[i] += sampling_variance(expected[i], tested)
            correction += log_probability + 0.5 * (math.log(math.tau * variance) + innovation * innovation / variance)
        elif tested == 0.0 and tail < math.inf and variances[i] > 0.0 and not math.isnan(observed[i]):
            squared = (observed[i] - expected[i]) ** 2 / variances[i]
            widening = max(1.0, (tail + squared) / (tail + 1.0))
            noise[i, i] += variances[i] * (widening - 1.0)
            student = system.tail_constant - 0.5 * (tail + 1.0) * math.log1p(squared / tail)
            correction += student + 0.5 * (math.log(math.tau * widening) + squared / widening)
    return correction


@compiled_in_place
def is_finite(track: Track, row: int) -> bool:
    """Whatever is not finite in a prediction carries over into the estimate after it."""
    return (
        all_finite(track.filtered_mean[row])
        and all_finite(track.filtered_covariance[row])
        and all_finite(track.expected[row])
        and all_finite(track.expected_variance[row])
        and abs(track.log_density[row]) < math.inf
    )


@compiled_in_place
def clip(system: System, row: int, value: float) -> float:
    """NaN stays NaN."""
    lower, upper = system.lower[row], system.upper[row]
    return lower if value < lower else upper if value > upper else value
