import pytest

from models import runner
from tests.support.analyses import codes, refusal
from tests.support.counts import dated, estimate

RISE = [20, 22, 19, 21, 20, 18, 23, 20, 21, 19, 22, 20, 28, 40, 58, 85]


def test_the_answer_leads_with_the_level_and_the_counts_and_keeps_its_findings():
    outcome = runner.run({"model": "dengue", "population": 1e6, "observations": dated(RISE), "forecast": {}})
    assert outcome.summary["text"].startswith(
        "Alert: cases are above the threshold. There were 85 cases in the week of 2020-04-20."
    )
    assert "4.0 times the usual 21" in outcome.summary["text"]
    assert "up 110% on the previous 2 weeks" in outcome.summary["text"]
    assert {"usual_is_recent", "rt_doubling", "rt_through_mosquitoes"} <= codes(outcome.result["headline"])
    assert outcome.result["findings"][0]["code"] == "trend_growing"
    assert (outcome.summary["level"], outcome.summary["alert"]["latest"]["rate_per_100k"]) == ("alert", 8.5)
    assert {note["severity"] for note in outcome.result["warnings"]} == {"info"}


def test_the_alert_is_the_same_whether_or_not_a_forecast_was_asked_for():
    alone, with_forecast = (estimate("dengue", dated(RISE), **more) for more in ({}, {"forecast": {}}))
    assert alone["forecast"] is None
    assert alone["alert"] == with_forecast["alert"]


def test_a_count_that_is_still_low_is_on_alert_through_its_nowcast():
    alert = estimate("dengue", dated([*RISE[:-1], 17], completeness=[0.2]))["alert"]["cases"]
    assert alert["latest"]["count"] < alert["latest"]["threshold"] < alert["latest"]["expected"]
    assert alert["level"] == "alert"


def test_a_backlog_after_a_silence_is_no_outbreak():
    alert = estimate("dengue", dated([100, 104, 97, 101, 99, 103] * 4 + [0, 0, 300]))["alert"]["cases"]
    assert (alert["level"], alert["latest"]["count"], alert["latest"]["expected"]) == ("normal", 300, 100)


@pytest.mark.parametrize(
    ("observations", "alert", "field"),
    [
        (dated(RISE), {"method": "fixed"}, "alert"),
        (dated(RISE), {"method": "fixed", "rate_per_100k": 5}, "alert.rate_per_100k"),
        (dated(RISE), {"count": 5}, "alert.count"),
        (dated(RISE, days_apart=1), {"method": "farrington"}, "alert.method"),
        ({"times": [1, 2], "series": [{"values": [1, 2]}]}, {}, "alert"),
    ],
)
def test_a_threshold_that_cannot_be_set_is_refused(observations, alert, field):
    assert refusal("estimate", "dengue", observations=observations, alert=alert).field == field
