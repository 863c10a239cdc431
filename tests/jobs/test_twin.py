import numpy as np
import pytest

from models.errors import JobFailure
from tests.support.analyses import analyse, codes, compartments, equations, refusal

WALK = equations(x=(0, "0"))
# With Q = R = 1, the filtered variance of a random walk settles at this, so a filter that starts there stays there.
STEADY = (5**0.5 - 1) / 2
SETTINGS = {"observe": ["x"], "periods": 50, "runs": 100, "seed": 1, "filter": {"P0": STEADY, "Q": 1, "R": 1}}


def twin(model=WALK, **fields):
    return analyse("twin", model, **SETTINGS | fields)


def test_the_exact_filter_has_its_theoretical_error_and_coverage():
    result = twin(runs=400, uncertain_start=True)
    assert np.mean(np.square(result["rmse"]["x"]["runs"])) == pytest.approx(STEADY, rel=0.04)
    assert result["coverage"]["x"]["rate"] == pytest.approx(0.95, abs=0.007)
    assert result["conclusion"]["code"] == "intervals_hold"


def test_filters_are_compared_on_the_same_draws():
    compare = [{"method": "ukf"}, {"method": "enkf", "members": 200}, {"Q": 0.01}]
    exact, unscented, ensemble, overconfident = twin(compare=compare)["filters"]
    assert unscented["rmse"]["x"]["runs"] == pytest.approx(exact["rmse"]["x"]["runs"])
    assert ensemble["rmse"]["x"]["runs"] == pytest.approx(exact["rmse"]["x"]["runs"], rel=0.1)
    assert overconfident["coverage"]["x"]["rate"] < 0.5


def test_more_runs_leave_the_first_ones_as_they_were():
    assert twin(runs=300)["rmse"]["x"]["runs"][:3] == twin(runs=3)["rmse"]["x"]["runs"]
    assert twin(runs=3, seed=2)["rmse"] != twin(runs=3)["rmse"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"filter": {"method": "enkf", "members": 3, "P0": 1, "Q": 1, "R": 1}}, "intervals_too_narrow"),
        ({"filter": {"P0": 1e4, "Q": 1e-6, "R": 1e6}}, "intervals_too_wide"),
        ({"runs": 1}, "intervals_undecided"),
    ],
)
def test_the_conclusion_judges_the_intervals(fields, code):
    assert twin(**fields)["conclusion"]["code"] == code


def test_a_flow_is_observed_as_counts_in_each_period():
    model = compartments({"A": 100}, {}, "", "A ->: A / 2")
    model["flows"][0]["name"] = "deaths"
    result = twin(model, observe=["deaths"], periods=3, period=2, runs=2, filter={"P0": 0, "Q": 0, "R": 1e-12})
    left = 100 * np.exp(-np.arange(4))
    assert result["example"]["observations"]["deaths"] == pytest.approx(-np.diff(left), rel=1e-5)
    assert result["example"]["truth"]["A"] == pytest.approx(left[1:], rel=1e-5)
    assert result["coverage"]["A"]["rate"] == 1


def test_a_linearised_filter_is_judged_against_the_nonlinear_truth():
    settings = {"method": "kf", "linearize_at": {"x": 0}, "P0": 0, "Q": 0, "R": 1}
    example = twin(equations(x=(1, "-x^2")), periods=1, runs=1, filter=settings)["example"]
    assert (example["truth"]["x"], example["estimate"]["x"]["mean"]) == (pytest.approx([0.5]), pytest.approx([1]))


def test_runs_that_diverge_are_counted_and_left_out():
    result = twin(equations(x=(0, "x^2 - x")), periods=10, runs=40, filter={"P0": 0, "Q": 0.2, "R": 0.01})
    lost = sum(note["values"]["count"] for note in result["warnings"] if note["code"].endswith("_diverged"))
    assert 0 < lost == result["rmse"]["x"]["runs"].count(None) < 40


def test_the_job_fails_when_every_truth_diverges():
    with pytest.raises(JobFailure, match="Every synthetic truth diverged"):
        twin(equations(x=(100, "x^2")), runs=2, periods=2)


def test_a_negative_truth_is_named_unless_it_is_clipped():
    model = compartments({"x": 0}, {}, "", "x ->: x")
    assert codes(twin(model, runs=5)["warnings"]) == {"truth_negative"}
    assert min(twin(model, runs=5, filter=SETTINGS["filter"] | {"nonnegative": True})["example"]["truth"]["x"]) == 0


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"filter": {"method": "ekf"}}, "filter"),
        ({"observe": ["y"]}, "observe"),
        ({"observe": ["x", "x"]}, "observe"),
        ({"compare": [{}, {"Q": {"y": 1}}]}, "compare[1].Q"),
        ({"periods": 10**9}, "periods"),
        ({"runs": 10**9}, "runs"),
        ({"runs": 10**5, "compare": [{"method": "pf"}]}, "runs"),
    ],
)
def test_a_bad_request_is_refused(fields, field):
    assert refusal("twin", WALK, **SETTINGS | fields).field == field
