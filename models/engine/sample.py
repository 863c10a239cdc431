"""Draws and moments of samples, with a row for each name and a column for each member."""

from numpy.random import Generator

from models.engine.jit import Floats, compiled_in_place, compiled_over_members
from models.engine.lanes import LANES, load, load_whole, multiply_add, store, total, zeros

_MEMBERS_IN_CACHE = 256


@compiled_in_place
def rescale(source: Floats, factor: float, offset: float, target: Floats) -> None:
    """target = factor source + offset. They may be one array, which LLVM's own vectorised loop would not allow."""
    for first in range(0, len(source), LANES):
        store(target, 0, first, multiply_add(factor, load(source, 0, first), offset))


@compiled_over_members
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for member in range(len(target)):
        target[member] += factor * source[member]


@compiled_over_members
def dot(left: Floats, right: Floats) -> float:
    product = 0.0
    for member in range(len(left)):
        product += left[member] * right[member]
    return product


@compiled_over_members
def clamp(row: Floats, lower: float, upper: float) -> None:
    """NaN stays NaN."""
    for member in range(len(row)):
        value = row[member]
        row[member] = lower if value < lower else upper if value > upper else value


@compiled_in_place
def draw_normal(random: Generator, draws: Floats) -> None:
    """Standard normal draws, less their mean."""
    for member in range(len(draws)):
        draws[member] = random.standard_normal()
    rescale(draws, 1.0, -sum_less(draws, 0.0) / len(draws), draws)


@compiled_in_place
def mean_of(row: Floats) -> float:
    # Differences from one member keep a value that they all share exact.
    return float(row[0] + sum_less(row, row[0]) / len(row))


@compiled_over_members
def sum_less(row: Floats, reference: float) -> float:
    excess = 0.0
    for member in range(len(row)):
        excess += row[member] - reference
    return excess


@compiled_in_place
def centre(members: Floats, means: Floats, deviations: Floats) -> None:
    """`deviations` may be `members`."""
    for i in range(len(members)):
        means[i] = mean_of(members[i])
        rescale(members[i], 1.0, -means[i], deviations[i])


@compiled_in_place
def covariance_of(left: Floats, right: Floats, covariance: Floats) -> None:
    """The sample covariance of two sets of deviations. It is exactly symmetric if they are one array."""
    same, count, last = left.ctypes.data == right.ctypes.data, left.shape[1], len(right) - 1
    whole = count - count % LANES
    for i in range(len(left)):
        for j in range(len(right)):
            rest = 0.0
            for member in range(whole, count):
                rest += left[i, member] * right[j, member]
            covariance[i, j] = rest / (count - 1)
    for begin in range(0, whole, _MEMBERS_IN_CACHE):
        for i in range(len(left)):
            # Four products share each load of the left row.
            for j in range(0, i + 1 if same else len(right), 4):
                a = b = c = d = zeros()
                for first in range(begin, min(begin + _MEMBERS_IN_CACHE, whole), LANES):
                    row = load_whole(left, i, first)
                    a = multiply_add(row, load_whole(right, j, first), a)
                    b = multiply_add(row, load_whole(right, min(j + 1, last), first), b)
                    c = multiply_add(row, load_whole(right, min(j + 2, last), first), c)
                    d = multiply_add(row, load_whole(right, min(j + 3, last), first), d)
                sums = total(a), total(b), total(c), total(d)
                for offset in range(min(4, len(right) - j)):
                    covariance[i, j + offset] += sums[offset] / (count - 1)
    for i in range(len(left) if same else 0):
        for j in range(i):
            covariance[j, i] = covariance[i, j]
