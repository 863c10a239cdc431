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


def test_a_place_that_is_late_is_left_out_of_every_period_and_so_are_its_people():
    request = total(dated([30] * 20), dated([5] * 20), dated([*[100] * 18, None, None]))
    assert (request["observations"], request["population"]) == (dated([35] * 20), 2e5)


def test_a_period_that_lacks_a_large_place_is_missing_and_one_that_lacks_a_small_one_is_not():
    request = total(dated([30, None, 30, 30], completeness=[0.5]), dated([2, 2, None, 2], completeness=[0.5]))
    assert request["observations"] == dated([32, None, 30, 32], completeness=[0.5])


def test_a_period_that_most_places_have_yet_to_report_is_missing():
    late = dated([10, 10, None])
    assert total(dated([10, 10, 10]), late, late)["observations"] == dated([30, 30, None])


def test_dated_reports_that_are_missing_make_no_dip_either():
    def reported(*counts):
        times = dated(counts)["times"]
        known = {time: count for time, count in zip(times, counts, strict=True) if count is not None}
        reports = {"times": [*known], "reported": [*known], "values": [*known.values()]}
        reports["missing"] = [time for time in times if time not in known]
        return dated(counts) | {"series": [{"of": "cases", "reports": reports}]}

    found = total(reported(5, 5, 5, 5), reported(20, None, 20, 20), reported(90, 90, 90, None))
    assert found["observations"] == reported(25, None, 25, 25)


def test_fortnights_are_in_the_order_of_the_calendar():
    place = {"times": [f"2024BiW{number}" for number in range(8, 13)], "series": [{"of": "cases", "values": [4] * 5}]}
    assert total(place, place)["observations"]["times"] == place["times"]


def test_dated_reports_are_added_by_period_and_date():
    def reported(*values):
        dates = {"times": ["2020-01-06"] * 2, "reported": ["2020-01-12", "2020-01-19"]}
        return dated([0, 0]) | {"series": [{"of": "cases", "reports": dates | {"values": list(values)}}]}

    assert total(reported(1, 2), reported(10, 20))["observations"]["series"][0]["reports"]["values"] == [11, 22]


def test_one_place_or_a_level_that_is_no_count_has_no_total():
    assert total(dated([1, 2, 3])) is None
    assert total(dated([1, 2, 3], of="Ih"), dated([1, 2, 3], of="Ih")) is None
