"""Choosing rows. `test_openapi.py` gets the whole table of every example, as JSON and as CSV."""

import math

import pytest

from service.examples import example_requests
from tests.support.answers import DECAY, STABILITY, fault, problem


@pytest.fixture(scope="module")
def dengue(embedded):
    job, result = embedded.run(example_requests()["dengue_forecast"])
    return f"/v1/jobs/{job['id']}/trajectories", result


def columns(service, address, *names):
    rows = service.client.get(address).raise_for_status().json()["rows"]
    return [[row[name] for row in rows] for name in names]


def test_the_rows_are_the_results_own_numbers(embedded, dengue):
    address, result = dengue
    name, state = next(iter(result["states"].items()))
    expected = [result["times"], *(state["smoothed"][part] for part in ("mean", "sd", "lower", "upper"))]
    assert (
        columns(embedded, f"{address}?name={name}&stage=smoothed", "time", "value", "sd", "lower", "upper") == expected
    )
    forecast = result["forecast"]["cases"]
    at = [[step[forecast["levels"].index(level)] for step in forecast["quantiles"]] for level in (0.025, 0.5, 0.975)]
    assert columns(embedded, f"{address}?stage=forecast", "time", "lower", "value", "upper") == [forecast["times"], *at]


@pytest.mark.parametrize("span", ["from=2020-04&to=2020-06", "from=2020Q2&to=2020Q2", "from=2020-03-02&to=2020-06-01"])
def test_a_range_of_dates_takes_in_both_ends(embedded, dengue, span):
    assert columns(embedded, f"{dengue[0]}?stage=observed&{span}", "value") == [[1084, 871, 649]]


def test_a_range_of_numbers_may_end_at_zero(service):
    job, _ = service.run({"kind": "simulate", "model": DECAY, "times": [0, 1, 2, 10]})
    address = f"/v1/jobs/{job['id']}/trajectories"
    assert columns(service, f"{address}?to=0", "time") == [[0]]
    [values] = columns(service, f"{address}?from=2", "value")
    assert values == pytest.approx([100 * math.exp(-1), 100 * math.exp(-5)], rel=1e-4)
    assert columns(service, f"{address}?from=11", "time") == [[]]
    assert fault(service.client.get(f"{address}?from=2020-01"))["field"] == "from"


def test_csv_can_be_asked_for_by_header(embedded, dengue):
    answer = embedded.client.get(f"{dengue[0]}?stage=observed&to=2020-01", headers={"Accept": "text/csv"})
    assert answer.text.split() == [
        "group,name,stage,time,value,sd,lower,upper",
        "series,cases,observed,2020-01-01,1074.0,,,",
    ]


@pytest.mark.parametrize(
    ("query", "words"), [("name=case", "'cases'"), ("stage=smooth", "'smoothed'"), ("to=3", "dates")]
)
def test_a_choice_that_fits_nothing_is_refused_with_what_would(embedded, dengue, query, words):
    assert words in fault(embedded.client.get(f"{dengue[0]}?{query}"))["fix"]


def test_a_kind_without_paths_says_so(embedded):
    job, _ = embedded.run(STABILITY)
    problem(embedded.client.get(f"/v1/jobs/{job['id']}/trajectories"), 404, "no_trajectories")
