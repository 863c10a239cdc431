"""DHIS2's downloads, through a real forecast and back."""

from pathlib import Path

import pytest

FILES = Path(__file__).parents[1] / "tables" / "faults"


@pytest.fixture(scope="module")
def client(embedded):
    return embedded.client


def exported(client, name, place):
    dataset = client.post("/v1/datasets", content=(FILES / name).read_bytes()).json()
    observations = {"dataset": dataset["id"], "place": place}
    request = {"model": "dengue", "observations": observations, "forecast": {"horizon": 4}}
    job = client.post("/v1/jobs", json=request, headers={"Prefer": "wait=110"}).json()
    return client.get(f"/v1/jobs/{job['id']}/forecast?format=dhis2&median=dNgMedian01").json()["dataValues"]


def test_a_place_is_found_by_its_code_and_exported_by_its_id(client):
    assert {value["orgUnit"] for value in exported(client, "pivot_with_codes.csv", "OU_101")} == {"Hb7kQ2mXp1a"}


def test_fortnights_begin_anew_after_a_year_of_53_weeks(client):
    periods = [value["period"] for value in exported(client, "biweekly_2026.json", "Harbour")]
    assert periods == ["2026BiW26", "2026BiW27", "2027BiW1", "2027BiW2"]
