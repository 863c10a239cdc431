"""Eigenvalues, and what they say in continuous time and for the forward-Euler map."""

import numpy as np
from numpy.typing import NDArray

from models.engine.jit import Floats
from models.schema.job import Verdict
from models.schema.stability import DiscreteStability

Complexes = NDArray[np.complex128]

# A real part this small beside the largest eigenvalue cannot be told from zero.
_ROUNDING = 1e-14
# Rounding splits a double eigenvalue by about the square root of its own size.
_SPLIT = 1e-7


def eigenvalues(matrix: Floats) -> Complexes:
    """With parts that are only rounding error set to zero. LAPACK balances the matrix, so units do not matter."""
    if not len(matrix):
        return np.empty(0, dtype=complex)
    values = np.linalg.eigvals(matrix)
    noise = _ROUNDING * len(matrix) * max(np.abs(values).max(), np.abs(matrix.diagonal()).max())
    real = np.where(np.abs(values.real) <= noise, 0.0, values.real)
    imaginary = np.where(np.abs(values.imag) <= noise + _SPLIT * np.abs(real), 0.0, values.imag)
    return np.asarray(real + 1j * imaginary, dtype=complex)


def in_order(values: Complexes) -> list[complex]:
    """By falling real part, then rising imaginary part."""
    return sorted(values.tolist(), key=lambda value: (-float(f"{value.real:.11e}"), value.imag))


def _verdict(growth: float) -> Verdict:
    return "unstable" if growth > 0 else "stable" if growth < 0 else "marginal"


def verdict_of(values: Complexes) -> Verdict:
    return _verdict(values.real.max()) if len(values) else "marginal"


def euler_map(values: Complexes, step: float) -> DiscreteStability:
    """The map multiplies each mode by 1 + step * z, which is inside the unit circle for step < -2 re(z) / |z|^2."""
    if not len(values):
        return DiscreteStability(spectral_radius=1.0, verdict="marginal", max_stable_step=None)
    # |1 + h z|^2 - 1, over h. Unlike the radius, it keeps its sign when the step is tiny.
    pull, overshoot = 2 * values.real, step * np.abs(values) ** 2
    growth = np.where(np.abs(pull + overshoot) <= 1e-12 * overshoot, 0.0, pull + overshoot)
    stable = verdict_of(values) == "stable"
    return DiscreteStability(
        spectral_radius=np.abs(1 + step * values).max(),
        verdict=_verdict(growth.max()),
        max_stable_step=(-pull / np.abs(values) / np.abs(values)).min() if stable else None,
    )
