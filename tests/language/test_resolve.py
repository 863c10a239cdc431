import pytest

from models.catalogue import built_in, built_in_models
from models.language.definition import ModelDefinition
from models.language.expression import evaluate
from models.language.resolve import resolve
from tests.support.analyses import refusal
from tests.support.filtering import SCHOOL


def reversed_keys(value):
    return {key: reversed_keys(value[key]) for key in reversed(value)} if isinstance(value, dict) else value


@pytest.mark.parametrize("name", built_in_models())
def test_nothing_depends_on_the_order_of_keys(name):
    model = resolve(built_in(name))
    other = resolve(ModelDefinition.model_validate(reversed_keys(built_in(name).model_dump())))
    assert list(other.derivatives.items()) == list(model.derivatives.items())


@pytest.mark.parametrize("name", built_in_models())
def test_every_built_in_model_is_described_and_counts_cases(name):
    definition = built_in(name)
    assert definition.description
    assert all(definition.quantity(each).description for each in (*definition.states, *definition.parameters))
    assert "cases" in resolve(definition).named_flows


def test_a_parameter_written_as_an_expression_follows_an_override():
    assert resolve(built_in("filariasis_sak"), {"R_h": 140}).parameters["N_h"] == pytest.approx(10_000)


def test_a_long_chain_of_doubling_definitions_stays_small():
    derived = {"d0": "x"} | {f"d{k}": f"d{k - 1} + d{k - 1}" for k in range(1, 500)}
    model = resolve(
        ModelDefinition.model_validate({"states": {"x": 1}, "derived": derived, "equations": {"x": "d499"}})
    )
    assert model.size < 600
    assert evaluate(model.derivatives.values(), {"x": 1.0}) == [2.0**499]


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"derived": {"N": "M", "M": "N"}}, "model", "circle"),
        ({"derived": {"N": "S + I + Rr"}}, "model.derived.N", "Did you mean 'R'"),
        ({"parameters": {"beta": "S", "gamma": 1}}, "model.parameters.beta", "not a parameter"),
        ({"parameters": {"beta": "1 / gamma", "gamma": 0}}, "model.parameters.beta", "no finite value"),
        ({"parameters": {"beta": 1, "gamma": 1, "t": 1}}, "model.parameters", "fixed meaning"),
        ({"parameters": {"beta": 1, "gamma": 1, "S": 1}}, "model.parameters", "also a name"),
        ({"states": {"S": -1, "I": 1, "R": 0}}, "model.states.S", "outside its range"),
        ({"infected": ["R"]}, "model.flows[0]", "infected state"),
        ({"flows": [{"from": "s", "rate": 1}]}, "model.flows[0].from", "Did you mean 'S'"),
        ({"reporting": {"case": 0.5}}, "model.reporting", "Did you mean 'cases'"),
        ({"reporting": {"cases": "rho"}}, "model.reporting", "not a parameter"),
        ({"estimate": {"bta": {}}}, "model.estimate", "Did you mean 'beta'"),
        ({"population": {"parameter": "N"}}, "model.population", "not a parameter"),
        ({"flows": []}, "model", "Nothing in the model changes"),
    ],
)
def test_a_faulty_model_is_refused_by_field(change, field, words):
    problem = refusal("stability", SCHOOL | change)
    assert problem.field == field
    assert words in f"{problem.cause} {problem.fix}"
