import numpy as np
import pytest

from tests.support.counts import dated, estimate, quantiles, seasonal_counts

COUNTS = seasonal_counts(215)


def run(values, **fields):
    return estimate("dengue", dated(values), **{"population": 2e6, "forecast": {}} | fields)


@pytest.fixture(scope="module")
def first():
    return run(COUNTS[:200])


@pytest.mark.parametrize(("weeks", "is_kept"), [(201, True), (204, True), (215, False)])
def test_a_later_run_answers_as_one_from_nothing_does(first, weeks, is_kept):
    warm, cold = run(COUNTS[:weeks], warm_start=first["warm_start"]), run(COUNTS[:weeks])
    assert warm["warm_start"]["steps"] == (200 if is_kept else weeks)
    assert quantiles(warm) == pytest.approx(quantiles(cold), rel=0.02)
    assert warm["rt"]["probability_above_one"][-1] == pytest.approx(cold["rt"]["probability_above_one"][-1], abs=0.02)
    assert warm["track_record"]["cases"]["times"] == cold["track_record"]["cases"]["times"]
    assert warm["track_record"]["cases"]["predicted"] == pytest.approx(
        cold["track_record"]["cases"]["predicted"], rel=0.02
    )


def test_a_surprise_brings_a_new_fit(first):
    assert run([*COUNTS[:200], 3 * COUNTS[200]], warm_start=first["warm_start"])["warm_start"]["steps"] == 201


@pytest.mark.parametrize(
    ("values", "fields", "damage"),
    [
        (seasonal_counts(201, 30, seed=4), {}, {}),
        (COUNTS[:201], {"parameters": {"reporting": 0.3}}, {}),
        (COUNTS[:201], {}, {"estimates": {"x": 1.0}}),
        (COUNTS[:201], {}, {"density": 1e9}),
    ],
)
def test_one_that_does_not_suit_is_ignored(first, values, fields, damage):
    assert (
        run(values, warm_start=first["warm_start"] | damage, **fields)["forecast"] == run(values, **fields)["forecast"]
    )


@pytest.mark.parametrize("damage", [{"information": [[1.0]]}, {"share": [[2.0, 1.0], []]}, {"from_data": [[], [1.0]]}])
def test_a_damaged_part_is_measured_again(first, damage):
    found = run(COUNTS[:201], warm_start=first["warm_start"] | damage)
    assert quantiles(found) == pytest.approx(quantiles(run(COUNTS[:201])), rel=0.02)


@pytest.mark.parametrize(("weeks", "is_quoted"), [(7, False), (10, True)])
def test_enough_issued_forecasts_become_the_track_record(weeks, is_quoted):
    seen = np.array(COUNTS[60 - weeks : 60], dtype=float)
    figures = {"predicted": seen + 1, "lower": seen - 5, "upper": seen + 5, "naive": seen + 10}
    issued = {"times": dated(COUNTS[:60])["times"][-weeks:]} | {key: each.tolist() for key, each in figures.items()}
    trust = run(COUNTS[:60], issued={"cases": issued})["findings"][-1]["values"]
    assert ((trust["count"], trust["percent"]) == (weeks, 90)) == is_quoted
