"""The query parameters, on real results. `tests/store/test_listing.py` tests how filters combine."""

from uuid import uuid4

import pytest

from tests.support.answers import STABILITY, fault


def test_the_latest_job_per_district_is_found_by_its_stored_figures(service):
    run = uuid4().hex

    def stability(district, **parameters):
        return service.run(STABILITY | {"parameters": parameters, "labels": {"run": run, "district": district}})[0]

    def found(**query):
        return service.client.get("/v1/jobs", params={"label": f"run:{run}", **query}).json()["items"]

    before_nets, after_nets, without_nets = stability("Mimika"), stability("Mimika", alpha=0.001), stability("Keerom")
    assert found(min_r0=1) == found(verdict="unstable") == [without_nets, before_nets]
    assert found(max_r0=1, status=["succeeded", "failed"], kind="stability") == [after_nets]
    assert found(latest_per="label:district") == [without_nets, after_nets]
    assert found(latest_per="label:district", min_r0=1) == [without_nets]
    assert found(created_from=after_nets["created_at"], created_before=without_nets["created_at"]) == [after_nets]
    assert found(min_rt=0) == found(created_before="2020-01-01") == found(latest_per="place") == []


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ("rt_min=1", "query", "min_rt"),
        ("kind=estimat", "kind", "'estimate'"),
        ("status=done", "status[0]", "succeeded"),
        ("label=Malang", "label", "district:Malang"),
        ("label=a:%00", "label[0]", "NUL"),
        ("min_rt=nan", "min_rt", "finite"),
        ("min_rt=1&min_rt=2", "min_rt", "once"),
        ("latest_per=district", "latest_per", "label:district"),
        ("created_from=01/02/2026", "created_from", "2026-01-31"),
        ("created_from=0001-01-01T00:00%2B07:00", "created_from", "2026-01-31"),
        ("limit=0", "limit", "1"),
        ("cursor=somewhere", "cursor", ""),
    ],
)
def test_a_filter_that_cannot_be_read_is_refused_rather_than_ignored(embedded, query, field, words):
    error = fault(embedded.client.get(f"/v1/jobs?{query}"))
    assert error["field"] == field
    assert words in error["cause"] + error["fix"]
