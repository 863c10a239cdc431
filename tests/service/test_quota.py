"""The storage quota, and the command that sets it."""

import os
from itertools import count

import pytest

from models.errors import InvalidRequest
from service.examples import example_files
from service.http.quota import Quota
from store import datasets, jobs, keys, leases, tables, usage
from tests.support.answers import DECAY, STABILITY, bearer, fault
from tests.support.faults import request
from tests.support.rows import claim, submit


def upload(database, organisation, size):
    place = datasets.Place(0, "here", None, None, None, False, None, None, 1)
    # Random bytes, which no database can compress.
    series = [(place, datasets.Packed(os.urandom(size)))]
    return datasets.add(database, organisation, None, os.urandom(size), {}, [], series)


def test_every_table_is_an_organisations_or_is_known_to_be_the_services_own():
    unowned = {table.name for table in tables.metadata.tables.values() if usage.owned_rows(table) is None}
    assert unowned == {"workers", "job_totals"}


def test_files_and_results_count_for_their_owner_alone_until_they_are_deleted(database):
    dataset = upload(database, "ours", 50_000)
    with_file = usage.stored_bytes(database, "ours")
    assert with_file == pytest.approx(100_000, rel=0.01)
    job = submit(database, organisation="ours")
    leases.succeed(database, claim(database), {"noise": os.urandom(50_000).hex()}, {})
    assert 50_000 < usage.stored_bytes(database, "ours") - with_file < 102_000
    assert usage.stored_bytes(database, "theirs") == 0
    datasets.delete(database, "ours", dataset.id)
    jobs.delete(database, "ours", job.id)
    assert usage.stored_bytes(database, "ours") == 0


def test_a_slow_measurement_is_not_repeated_at_once_and_bodies_count_meanwhile(database):
    quota = Quota(database, 10_000, clock=count().__next__)
    quota.admit("ours", 6_000)
    with pytest.raises(InvalidRequest, match="stores 6,000 bytes"):
        quota.admit("ours", 6_000)
    quota.measure_again("ours")
    quota.admit("ours", 6_000)


@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_a_full_organisation_can_read_replay_cancel_and_delete_but_add_nothing(launch, mode):
    service = launch(mode, scripted=True, max_stored_bytes=1_000_000)
    ours, theirs = (bearer(keys.create(service.database, name, "", False)[1]) for name in ("ours", "theirs"))
    client, again = service.client, ours | {"Idempotency-Key": "monday"}
    held = service.submit(request("held", "hold"), headers=again)
    dataset = upload(service.database, "ours", 20_000)
    service.command("organisations", "quota", "ours", 30_000)
    # Any deletion has it measured afresh, with the file that was put there behind the gateway's back.
    client.delete("/v1/jobs/none", headers=ours)

    counts = example_files()["east_java_dengue_2020.csv"].read_bytes()
    for answer in (
        client.post("/v1/jobs", json=STABILITY, headers=ours),
        client.post("/v1/batches", json={"requests": [STABILITY]}, headers=ours | {"Idempotency-Key": "new"}),
        client.post("/v1/models", json=DECAY, headers=again),
        client.post("/v1/datasets", content=counts, headers=again),
    ):
        assert fault(answer)["limit"] == "max_stored_bytes"
    storage = client.get("/v1/me", headers=ours).json()["storage"]
    assert storage == {"stored_bytes": pytest.approx(41_000, rel=0.03), "max_stored_bytes": 30_000}
    assert service.submit(request("held", "hold"), headers=again) == held
    assert client.post(f"/v1/jobs/{held}/cancel", headers=ours).status_code == 200
    service.submit(STABILITY, headers=theirs)
    assert fault(client.post("/v1/datasets", content=b"0" * 1_000_001, headers=theirs))["limit"] == "max_stored_bytes"

    assert client.delete(f"/v1/datasets/{dataset.id}", headers=ours).status_code == 204
    service.submit(STABILITY, headers=ours)
    listed = {line.split()[0]: line.split()[2] for line in service.command("organisations", "list").stdout.splitlines()}
    assert (listed["ours"], listed["theirs"]) == ("30,000", "1,000,000")
