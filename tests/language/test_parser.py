import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.errors import InvalidRequest
from models.language.expression import evaluate, names_in
from models.language.parser import parse
from models.limits import Limits


def read(text):
    return parse(text, "rate", Limits())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("2 ^ 3 ^ 2", 512),
        ("-x ** 2", -9),
        ("2 ^ -1", 0.5),
        ("1 + 2 * x", 7),
        ("min(x, 2, 5) + max(x, 4) + abs(-x)", 9),
        ("1.5e1 + .5 + 2.", 17.5),
        ("cos(pi)", -1),
        ("x \N{MINUS SIGN} 2 \N{MULTIPLICATION SIGN} x", -3),
    ],
)
def test_arithmetic_reads_as_in_a_textbook(text, value):
    assert evaluate([read(text)], {"x": 3.0}) == [pytest.approx(value)]


def test_names_that_other_tools_reserve_are_ordinary():
    names = {"S", "E", "I", "N", "Q", "e", "beta", "gamma", "lambda", "import", "\N{GREEK SMALL LETTER BETA}"}
    assert names_in([read(" + ".join(names))]) == names


@pytest.mark.parametrize(
    "text",
    ["", "x +", "(x", "x)", "2 x", "x.real", "x[0]", "open('f')", "exp(1, 2)", "exp", "x if y else z", "1e999", "1,5"],
)
def test_anything_else_is_refused_with_a_cause_and_a_fix(text):
    with pytest.raises(InvalidRequest) as refused:
        read(text)
    [problem] = refused.value.problems
    assert problem.field == "rate"
    assert problem.cause
    assert problem.fix


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 900 + "x" + ")" * 900, "max_expression_depth"),
        ("-" * 1900 + "x", "max_expression_depth"),
        ("x^" * 900 + "x", "max_expression_depth"),
        ("x+" * 10**6 + "x", "max_expression_length"),
    ],
    ids=["brackets", "signs", "powers", "length"],
)
def test_a_limit_is_named(text, limit):
    with pytest.raises(InvalidRequest) as refused:
        read(text)
    assert refused.value.problems[0].limit == limit


def test_random_tokens_are_refused_or_mean_what_python_means():
    tokens = ["x", "2.0", "0.5", "+", "-", "*", "/", "**", "(", ")", "sin(", "max(x,", ","]
    draw, accepted = random.Random(1), 0
    for _ in range(20_000):
        text = " ".join(draw.choices(tokens, k=draw.randint(1, 8)))
        try:
            [value] = evaluate([read(text)], {"x": 1.5})
        except InvalidRequest:
            continue
        if math.isfinite(value):
            accepted += 1
            assert value == pytest.approx(eval(text, {"x": 1.5, "sin": math.sin})), text
    assert accepted > 500


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.text() | st.text("x0123456789.e+-*/^(), \t\n\x00"))
def test_any_text_parses_or_gets_a_printable_refusal(text):
    try:
        expression = read(text)
    except InvalidRequest as refusal:
        assert str(refusal).isprintable()
    else:
        assert all(name in text for name in names_in([expression]))
