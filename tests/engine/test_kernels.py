"""Compiled expressions, against NumPy and SymPy."""

import gc

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from models.engine.function import Function
from models.engine.kernels import with_steady_factors_first
from models.language.expression import apply, evaluate, number, symbol
from models.language.parser import parse
from models.limits import Limits

X = symbol("x")
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "k", "2", "0.3"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(lambda parts: "({} {} {})".format(*parts)),
        st.tuples(st.sampled_from(["exp", "sin", "cos", "tanh"]), inner).map(lambda parts: "{}({})".format(*parts)),
        st.tuples(st.sampled_from(["log", "sqrt"]), inner).map(lambda parts: "{}(1 + ({})**2)".format(*parts)),
        inner.map("(2 + sin({}))**y".format),
    ),
    max_leaves=8,
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(FORMULAS)
def test_values_and_derivatives_match_sympy(text):
    point, theirs = {"x": 0.7, "y": -1.3, "k": 0.4}, sympy.sympify(text)
    expected = [term.evalf(30, subs=point) for term in (theirs, theirs.diff("x"), theirs.diff("y"))]
    assume(all(value.is_real and abs(value) < 1e6 for value in expected))
    expression = parse(text, "rate", Limits())
    assume(np.isfinite(evaluate([expression], point)[0]))
    [regrouped] = with_steady_factors_first({"x": expression})
    function = Function.with_sensitivities([expression, regrouped], ["x", "y"], {"k": 0.4})
    values, changes = np.split(function([[0.7, 0.7], [-1.3, -1.3], [1, 0], [0, 1]]), 2)
    for value, change in zip(values, changes, strict=True):
        assert [value[0], *change] == pytest.approx([float(each) for each in expected], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("exp", np.concatenate([np.linspace(-708, 709.78, 50_001), np.linspace(-1, 1, 50_001)])),
        ("log", np.concatenate([np.geomspace(3e-308, 1e308, 50_001), np.linspace(0.5, 2, 50_001)])),
    ],
)
def test_vector_exp_and_log_are_within_two_units_in_the_last_place(name, arguments):
    np.testing.assert_array_max_ulp(
        Function([apply(name, X)], ["x"], {})([arguments])[0], getattr(np, name)(arguments), 2
    )


@pytest.mark.parametrize("name", ["exp", "log"])
def test_vector_exp_and_log_keep_the_special_values(name):
    arguments = np.array(
        [0.0, -0.0, np.inf, -np.inf, np.nan, -1e300, -800.0, *([1e300, 710.0] if name == "exp" else [1])]
    )
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(
            Function([apply(name, X)], ["x"], {})([arguments])[0], getattr(np, name)(arguments)
        )


@pytest.mark.parametrize("members", [1, 7, 8, 9, 17])
def test_a_partial_block_of_members_does_not_spill_into_the_next_row(members):
    points = np.arange(2.0 * members).reshape(2, members)
    values = Function([X + symbol("y"), X * symbol("y")], ["x", "y"], {})(points)
    assert np.array_equal(values, [points.sum(axis=0), points.prod(axis=0)])


def test_a_kernel_in_use_outlives_the_cache_and_its_linker():
    kept = Function([X * number(0.123)], ["x"], {})
    for factor in range(200):
        assert Function([X * number(factor + 0.5)], ["x"], {}, lanes=1)([2.0]) == 2 * factor + 1
    gc.collect()
    assert kept([1.0]) == 0.123
