import numpy as np
import pytest

from models.engine.linear_algebra import cholesky, multiply
from models.engine.sample import centre, covariance_of


@pytest.mark.parametrize(("rows", "members"), [(1, 2), (3, 9), (5, 256), (9, 777)])
def test_moments_match_numpy(rows, members):
    sample = np.random.default_rng(0).normal(1e6, 1, (2 * rows, members))
    means, deviations, covariance = np.empty(2 * rows), np.empty_like(sample), np.empty((rows, rows))
    centre(sample, means, deviations)
    assert means == pytest.approx(sample.mean(axis=1), rel=1e-15)
    for other, expected in (
        (deviations[:rows], np.cov(sample)[:rows, :rows]),
        (deviations[rows:], np.cov(sample)[:rows, rows:]),
    ):
        covariance_of(deviations[:rows], other, covariance)
        assert covariance == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("size", "rank"), [(1, 0), (4, 2), (8, 8), (11, 3)])
def test_a_semi_definite_matrix_is_rebuilt_from_its_root(size, rank):
    random = np.random.default_rng(size)
    factor = random.normal(size=(size, rank)) * 10 ** random.uniform(-5, 8, (size, 1))
    covariance, root, rebuilt = factor @ factor.T, np.empty((size, size)), np.empty((size, size))
    assert cholesky(covariance, root) == rank
    multiply(root, root.T.copy(), rebuilt)
    assert rebuilt == pytest.approx(covariance, rel=1e-9)
