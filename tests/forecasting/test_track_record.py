import numpy as np
import pytest

from tests.support.analyses import codes, equations
from tests.support.counts import dated, estimate, quantiles, seasonal_counts

COUNTS = seasonal_counts(70)


def record(values, model="dengue", **fields):
    return estimate(model, dated(values), **fields)["track_record"]["cases"]


@pytest.mark.parametrize("fields", [{}, {"model": "sir", "filter": {"P0": 100, "Q": 100, "R": 400}}])
@pytest.mark.parametrize(("first", "factor"), [(40, 3.3), (55, 0), (69, 0.1)])
def test_nothing_from_a_period_or_after_it_touches_its_prediction(fields, first, factor):
    one, other = (record(each, **fields) for each in (COUNTS, COUNTS[:first] + [factor * y for y in COUNTS[first:]]))
    through = first - 40 + 1
    assert one["observed"] == COUNTS[40:]
    assert one["naive"] == COUNTS[39:-1]
    for key in ("times", "predicted", "lower", "upper"):
        assert one[key][:through] == other[key][:through]
    assert first == 69 or one["predicted"][-1] != other["predicted"][-1]


def test_a_prediction_is_close_to_the_forecast_that_was_given_then():
    found = record(COUNTS)
    for known in (40, 55, 69):
        then = quantiles(estimate("dengue", dated(COUNTS[:known]), forecast={}))[0, [1, 11, 21]]
        assert [found[key][known - 40] for key in ("lower", "predicted", "upper")] == pytest.approx(then, rel=0.1)


def test_the_finding_quotes_the_record():
    result = estimate("sir", dated([80 + 20 * (-1) ** week + week % 3 for week in range(60)]))
    found, finding = result["track_record"]["cases"], result["findings"][-1]
    ours, naive = (np.linalg.norm(np.subtract(found[key], found["observed"])) for key in ("predicted", "naive"))
    assert finding["code"] == "trust_better"
    assert (finding["values"]["percent"], finding["values"]["count"]) == (round(100 * (1 - ours / naive)), 30)


def test_intervals_that_have_lately_missed_too_often_are_a_caution():
    calm, wild = (estimate("dengue", dated(each)) for each in (COUNTS, COUNTS[:50] + [20, 900, 60, 5, 400] * 4))
    found = wild["track_record"]["cases"]
    outside = np.sum(np.less(found["observed"], found["lower"]) | np.greater(found["observed"], found["upper"]))
    [warning] = (note for note in wild["warnings"] if note["code"] == "record_too_narrow")
    assert (warning["severity"], warning["values"]["outside"]) == ("caution", outside)
    assert "record_too_narrow" not in codes(calm["warnings"])


def test_a_random_walk_is_seldom_said_to_be_predicted_better_or_worse_than_by_its_last_value():
    verdicts = []
    for seed in range(20):
        walk = np.cumsum(np.random.default_rng(seed).standard_normal(40)).tolist()
        observations = {"times": list(range(1, 41)), "series": [{"of": "x", "values": walk}]}
        verdicts += codes(estimate(equations(x=(0, "0")), observations, filter={"P0": 1, "Q": 1, "R": 0.1})["findings"])
    assert verdicts.count("trust_same") >= 15
