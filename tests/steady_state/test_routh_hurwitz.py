from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.steady_state.routh_hurwitz import as_floats, polynomial_with_roots, routh_hurwitz


def table_of(*coefficients):
    return routh_hurwitz([Decimal(each) for each in coefficients])


def test_a_regular_table_matches_the_one_worked_by_hand():
    test = table_of(1, 2, 3, 4, 5)
    assert test.table == [[1, 3, 5], [2, 4, 0], [1, 5, 0], [-6, 0, 0], [5, 0, 0]]
    assert (test.sign_changes, test.special_rows) == (2, [])


@pytest.mark.parametrize(
    ("coefficients", "cases", "right", "on_axis"),
    [
        ((1, 2, 2, 4, 11, 10), ["zero_pivot"], 2, 0),
        ((1, 7, 6, 42, 8, 56), ["zero_row"], 0, 4),
        ((1, 0, 0, 0, 1), ["zero_row", "zero_pivot"], 2, 0),
        ((1, 0, 2, 0, 1), ["zero_row", "zero_row"], 0, 4),
        # An epsilon in place of this pivot hides the roots at +i and -i.
        ((1, 1, 3, 3, 3, 2, 1), ["zero_pivot", "zero_row"], 2, 2),
    ],
)
def test_zero_pivots_and_zero_rows_give_the_right_counts(coefficients, cases, right, on_axis):
    test, real_parts = table_of(*coefficients), np.roots(coefficients).real
    assert [row.case for row in test.special_rows] == cases
    assert (test.sign_changes, test.imaginary_axis_roots) == (right, on_axis)
    assert (sum(real_parts > 1e-6), sum(abs(real_parts) < 1e-6)) == (right, on_axis)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 3)), min_size=1, max_size=7))
def test_the_counts_hold_for_repeated_and_symmetric_roots(parts):
    roots = [root for re, im in parts for root in {complex(re, im), complex(re, -im)}]
    test = routh_hurwitz(polynomial_with_roots(roots))
    assert test.sign_changes == sum(root.real > 0 for root in roots)
    assert test.imaginary_axis_roots == sum(root.real == 0 for root in roots)


@pytest.mark.parametrize("seed", range(5))
def test_the_count_holds_at_degree_100_where_floats_run_out(seed):
    roots = np.linalg.eigvals(1e-5 * (np.random.default_rng(seed).normal(size=(100, 100)) - 5 * np.eye(100)))
    polynomial = polynomial_with_roots(roots.tolist())
    test = routh_hurwitz(polynomial)
    assert test.sign_changes == sum(roots.real > 0) > 0
    assert as_floats(polynomial) is None
    assert test.table is None
