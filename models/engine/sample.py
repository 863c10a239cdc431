"""Draws and moments of samples, with a row for each name and a column for each member."""

from numpy.random import Generator

from models.engine.jit import Floats, compiled_in_place, compiled_sum
from models.engine.linear_algebra import dot


@compiled_in_place
def draw_normal(random: Generator, draws: Floats) -> None:
    """Standard normal draws, less their mean."""
    total = 0.0
    for member in range(len(draws)):
        draws[member] = random.standard_normal()
        total += draws[member]
    mean = total / len(draws)
    for member in range(len(draws)):
        draws[member] -= mean


@compiled_in_place
def row_means(members: Floats, means: Floats) -> None:
    for i in range(len(members)):
        # Differences from one member keep a value that they all share exact.
        means[i] = members[i, 0] + _sum_less(members[i], members[i, 0]) / members.shape[1]


@compiled_sum
def _sum_less(row: Floats, reference: float) -> float:
    total = 0.0
    for member in range(len(row)):
        total += row[member] - reference
    return total


@compiled_in_place
def centre(members: Floats, means: Floats, deviations: Floats) -> None:
    """`deviations` may be `members`."""
    row_means(members, means)
    for i in range(len(members)):
        mean = means[i]
        for member in range(members.shape[1]):
            deviations[i, member] = members[i, member] - mean


@compiled_in_place
def covariance_of(left: Floats, right: Floats, covariance: Floats) -> None:
    """The sample covariance of two sets of deviations. It is exactly symmetric if they are one array."""
    same = left.ctypes.data == right.ctypes.data
    for i in range(len(left)):
        for j in range(i + 1 if same else len(right)):
            covariance[i, j] = dot(left[i], right[j]) / (left.shape[1] - 1)
            if same:
                covariance[j, i] = covariance[i, j]
