"""The Rauch-Tung-Striebel smoother, on the moments that any filter records.

It is exact for a linear model. For particles it is the Gaussian approximation of their smoothing distribution.
"""

import numpy as np

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import add_to, cholesky, copy, divide_rows, multiply
from models.filters.system import Track

# A difference carries this share of the whole as rounding error, which a smaller pivot would amplify.
_ROUNDING = 1e-14


def smooth(track: Track) -> tuple[Floats, Floats]:
    """The mean and covariance of each row of the track, given every observation."""
    means, covariances = track.filtered_mean.copy(), track.filtered_covariance.copy()
    _smooth(track, means, covariances, np.empty((4, *covariances.shape[1:])))
    return means, covariances


def smoothed_means(track: Track) -> Floats:
    """The means alone, at a fraction of the cost."""
    means, size = track.filtered_mean.copy(), track.filtered_mean.shape[1]
    _smooth_means(track, means, np.empty((size, size)), np.empty((1, size)))
    return means


@compiled_in_place
def _smooth_means(track: Track, means: Floats, root: Floats, pull: Floats) -> None:
    """m += C P_predicted^-1 (m_next - m_predicted)"""
    for row in range(len(means) - 2, -1, -1):
        for i in range(len(root)):
            pull[0, i] = means[row + 1, i] - track.predicted_mean[row + 1, i]
        cholesky(track.predicted_covariance[row + 1], root)
        divide_rows(pull, root)
        for i in range(len(root)):
            for j in range(len(root)):
                means[row, i] += track.cross_covariance[row + 1, i, j] * pull[0, j]


@compiled_in_place
def _smooth(track: Track, means: Floats, covariances: Floats, work: Floats) -> None:
    size, gain, root, term, turned = means.shape[1], work[0], work[1], work[2], work[3]
    for row in range(len(means) - 2, -1, -1):
        # G = C P_predicted^-1
        copy(track.cross_covariance[row + 1], gain)
        cholesky(track.predicted_covariance[row + 1], root)
        divide_rows(gain, root)
        for i in range(size):
            for j in range(size):
                means[row, i] += gain[i, j] * (means[row + 1, j] - track.predicted_mean[row + 1, j])
                turned[j, i] = gain[i, j]

        # P = (P_filtered - C G') + G P_next G'. Each term is rebuilt from a root, so rounding cannot make it negative.
        covariance = covariances[row]
        multiply(track.cross_covariance[row + 1], turned, term)
        for i in range(size):
            for j in range(size):
                term[i, j] = covariance[i, j] - term[i, j]
            term[i, i] += _ROUNDING * covariance[i, i]
        cholesky(term, root)
        for i in range(size):
            for j in range(size):
                term[j, i] = root[i, j]
        multiply(root, term, covariance)
        cholesky(covariances[row + 1], root)
        multiply(root.T, turned, gain)
        multiply(gain.T, gain, term)
        add_to(covariance, term)
