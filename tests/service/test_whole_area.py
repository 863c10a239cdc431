import pytest

from models.limits import Limits
from service.whole_area import total_of
from store.queue import NewJob
from tests.support.counts import dated


def total(*places, **fields):
    requests = [{"model": "dengue", "population": 1e5, "observations": each, **fields} for each in places]
    found = total_of([NewJob("estimate", "dengue", request) for request in requests], Limits())
    return found[0].request if found else None


def test_counts_and_people_are_added_and_what_belongs_to_one_place_is_left_out():
    request = total(dated([1, 2, 3]), dated([10, 20, 30]), alert={"method": "fixed", "count": 5}, warm_start={})
    assert request == {"model": "dengue", "population": 2e5, "observations": dated([11, 22, 33])}


def test_a_place_that_is_late_makes_the_total_incomplete_and_not_smaller():
    [series] = total(dated([30] * 20), dated([10, None, *[10] * 16, None, None]))["observations"]["series"]
    assert series["values"] == [40, None, *[40] * 16, 30, 30]
    assert series["completeness"] == [0.75, 0.75]


def test_that_adds_to_the_completeness_that_was_stated():
    places = (dated(values, completeness=[None, 0.5]) for values in ([30] * 20, [*[10] * 19, None]))
    assert total(*places)["observations"]["series"][0]["completeness"] == [None, pytest.approx(0.375)]


def test_dated_reports_are_added_by_period_and_date():
    def reported(*values):
        dates = {"times": ["2020-01-06"] * 2, "reported": ["2020-01-12", "2020-01-19"]}
        return dated([0, 0]) | {"series": [{"of": "cases", "reports": dates | {"values": list(values)}}]}

    assert total(reported(1, 2), reported(10, 20))["observations"]["series"][0]["reports"]["values"] == [11, 22]


def test_one_place_or_a_level_that_is_no_count_has_no_total():
    assert total(dated([1, 2, 3])) is None
    assert total(dated([1, 2, 3], of="Ih"), dated([1, 2, 3], of="Ih")) is None
