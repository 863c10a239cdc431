"""The Rauch-Tung-Striebel smoother, on the moments that any filter records.

It is exact for a linear model. For particles it is the Gaussian approximation of their smoothing distribution.
"""

import numpy as np

from models.engine.jit import Floats, compiled
from models.engine.linear_algebra import add_to, cholesky, copy, divide_rows, multiply_transposed, symmetric_product
from models.filters.system import Track


def smooth(track: Track) -> tuple[Floats, Floats]:
    """The mean and covariance of each row of the track, given every observation."""
    means, covariances = track.filtered_mean.copy(), track.filtered_covariance.copy()
    _smooth(track, means, covariances)
    return means, covariances


@compiled
def _smooth(track: Track, means: Floats, covariances: Floats) -> None:
    size = means.shape[1]
    gain, root, term, factor = np.empty((4, size, size))
    for row in range(len(means) - 2, -1, -1):
        # G = C P_predicted^-1
        copy(track.cross_covariance[row + 1], gain)
        cholesky(track.predicted_covariance[row + 1], root)
        divide_rows(gain, root)
        for i in range(size):
            for j in range(size):
                means[row, i] += gain[i, j] * (means[row + 1, j] - track.predicted_mean[row + 1, j])

        # P = (P_filtered - G C') + G P_next G'. Each term is rebuilt from a root, which drops what rounding made negative.
        symmetric_product(gain, track.cross_covariance[row + 1], term)
        for i in range(term.size):
            term.flat[i] = covariances[row].flat[i] - term.flat[i]
        _root_of_remainder(term, covariances[row], root)
        symmetric_product(root, root, covariances[row])
        cholesky(covariances[row + 1], root)
        _transpose(root)
        multiply_transposed(gain, root, factor)
        symmetric_product(factor, factor, term)
        add_to(covariances[row], term)


@compiled
def _root_of_remainder(remainder: Floats, whole: Floats, root: Floats) -> None:
    """A difference carries the rounding error of the whole, and a pivot made of that error would amplify it."""
    for i in range(len(whole)):
        remainder[i, i] += 1e-14 * whole[i, i]
    cholesky(remainder, root)


@compiled
def _transpose(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
