"""This version must open what every release wrote. `tests/fixtures/write_database.py` makes the files."""

import json
import subprocess
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from sqlalchemy import MetaData, func, select
from standardwebhooks import Webhook

from models import VERSION
from models.kinds import KINDS
from store import tables
from store.clock import now
from tests.fixtures.public_surface import surface
from tests.fixtures.write_database import digest
from tests.support.servers.postgresql import program
from tests.support.servers.processes import wait_for
from tests.support.servers.receiver import Receiver

FIXTURES = Path(__file__).parents[1] / "fixtures"
SECRET = "whsec_" + "A" * 44


def restore(service, content):
    if service.postgresql:
        command = [program("psql"), "--set", "ON_ERROR_STOP=1", service.environment["EPIKAL_DATABASE_URL"]]
        subprocess.run(command, input=content, check=True, capture_output=True)
    else:
        (service.data_dir / "epikal.sqlite3").write_bytes(content)


def bring_to_the_present(database, receiver):
    """The release's receiver is long gone, and its leases and retries ran by the clock of its own day."""
    jobs, deliveries = tables.jobs, tables.webhook_deliveries
    with database.write() as connection:
        (old := MetaData()).reflect(connection)
        for table in old.tables.values():
            for column in {"url", "webhook_url"} & {*table.c.keys()}:
                connection.execute(table.update().where(table.c[column].is_not(None)).values({column: receiver.url}))
        connection.execute(jobs.update().filter_by(status="running").values(lease_expires_at=now(2)))
        pending = deliveries.update().where(deliveries.c.next_attempt_at.is_not(None)).values(next_attempt_at=now())
        return SimpleNamespace(
            rows={name: connection.scalar(select(func.count()).select_from(each)) for name, each in old.tables.items()},
            jobs=connection.execute(select(jobs.c.id, jobs.c.kind, jobs.c.status, jobs.c.batch_id)).all(),
            deliveries=connection.execute(pending.returning(deliveries.c.id, deliveries.c.body)).all(),
        )


@pytest.fixture(scope="module", params=sorted(FIXTURES.glob("*/*.zip")), ids=lambda at: f"{at.parent.name}-{at.stem}")
def upgraded(request, launch_for_module):
    """Today's service on a release's database, with that release's `notes`, and what it had `left`."""
    mode = {"sqlite": "embedded", "postgresql": "production"}[request.param.stem]
    with zipfile.ZipFile(request.param) as archive, Receiver() as receiver:
        settings = {"webhook_hosts": receiver.host, "webhook_secret": SECRET, "lease_seconds": 8}
        service = launch_for_module(mode, start=False, **settings)
        service.notes, service.receiver = json.loads(archive.read("notes.json")), receiver
        restore(service, archive.read("database"))
        service.left = bring_to_the_present(service.database, receiver)
        service.client.headers["Authorization"] = f"Bearer {service.notes['keys']['writer']}"
        yield service.start()
        service.close()


def within(old, new):
    """The new answer without the fields that were added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: within(old[name], new[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(within, old, new))
    return new


def test_this_version_has_its_files():
    assert {path.name for path in (FIXTURES / VERSION).iterdir()} == {"sqlite.zip", "postgresql.zip", "surface.txt"}


def test_every_route_field_command_flag_and_setting_of_every_release_is_still_there():
    promised = {line for path in FIXTURES.glob("*/surface.txt") for line in path.read_text().splitlines()}
    assert {"POST /v1/jobs takes application/json", "epikal serve --demo", "setting EPIKAL_WORKERS"} <= promised
    assert sorted(promised - surface()) == []


def test_the_release_left_every_kind_of_row_and_unfinished_work(upgraded):
    left = upgraded.left
    assert [name for name, count in left.rows.items() if not count] == []
    assert len({job.kind for job in left.jobs} & KINDS.keys()) >= 8
    alone, members = ({job.status for job in left.jobs if bool(job.batch_id) == each} for each in (False, True))
    assert alone >= {"queued", "running", "succeeded", "cancelled"}
    assert members >= {"queued", "running", "succeeded", "failed"}
    assert left.deliveries


def test_the_service_still_gives_the_answers_that_the_release_gave(upgraded):
    for path, answer in upgraded.notes["answers"].items():
        assert within(answer, upgraded.client.get(path).json()) == answer, path
    for path, whole in upgraded.notes["digests"].items():
        assert digest(upgraded.client.get(path).json()) == whole, path


def test_the_database_that_came_with_the_first_release_gives_its_answers_too(launch):
    service, notes = launch(start=False, scripted=True), json.loads((FIXTURES / "0.1.0.json").read_text())
    restore(service, (FIXTURES / "0.1.0.sqlite3").read_bytes())
    service.start(ready=False).client.headers["Authorization"] = f"Bearer {notes['keys']['reader']}"
    for path, answer in notes["answers"].items():
        assert within(answer, service.client.get(path).json()) == answer, path


def test_old_results_fit_todays_types_and_can_be_exported(upgraded):
    for path in (path for path in upgraded.notes["answers"] if path.startswith("/v1/jobs/")):
        result = upgraded.client.get(f"{path}/result").json()
        assert result["format_version"] == 1
        KINDS[result["kind"]].result.model_validate(result)
        # Drawing is slow, and the same whichever database the result came from.
        report = upgraded.client.get(f"{path}/report", params={"fragment": bool(upgraded.postgresql)})
        assert report.status_code == 200
        if result["kind"] in ("estimate", "simulate"):
            assert upgraded.client.get(f"{path}/trajectories?format=csv").status_code == 200


def test_old_keys_give_the_access_that_they_gave(upgraded):
    def status(method, key):
        headers = {"Authorization": f"Bearer {upgraded.notes['keys'][key]}"}
        path = f"/v1/jobs/{upgraded.notes['replay']['id']}"
        return upgraded.client.request(method, path, headers=headers).status_code

    assert [status("GET", key) for key in ("reader", "stranger", "revoked")] == [200, 404, 401]
    assert status("DELETE", "reader") == 403


def test_an_old_idempotency_key_still_replays(upgraded):
    replay = upgraded.notes["replay"]
    assert upgraded.submit(replay["request"], headers={"Idempotency-Key": replay["key"]}) == replay["id"]


def test_unfinished_jobs_and_batches_finish_and_none_runs_that_had_ended(upgraded):
    for path, status in upgraded.notes["unfinished"].items():
        *_, route, subject_id = path.split("/")
        ended = upgraded.ended(subject_id, route)
        assert ended["status"] == status, ended
        assert route == "jobs" or ended["counts"]["succeeded"] == ended["total"]
    attempts = {job.id: upgraded.ended(job.id)["attempts"] for job in upgraded.left.jobs if job.status == "running"}
    assert set(attempts.values()) == {2}
    started = {event["job_id"] for event in upgraded.events("job_started")}
    for job in upgraded.left.jobs:
        assert (job.id in started) == (job.status in tables.UNFINISHED)


def test_pending_webhooks_go_out_as_they_were_written_and_unfinished_work_is_announced(upgraded):
    signer = Webhook(upgraded.notes.get("webhook_secret", SECRET))

    def announced():
        events = [signer.verify(call.body, call.headers)["data"] for call in upgraded.receiver.calls]
        return {event.get("batch_id") or event["id"] for event in events}

    running = {job.id for job in upgraded.left.jobs if job.status == "running" and not job.batch_id}
    batches = {path.split("/")[-1] for path in upgraded.notes["unfinished"] if "/batches/" in path}
    wait_for(lambda: running | batches <= announced())
    delivered = {(call.headers["webhook-id"], call.body.decode()) for call in upgraded.receiver.calls}
    assert set(upgraded.left.deliveries) <= delivered


def test_new_work_can_use_old_models_datasets_and_monitors(upgraded):
    assert upgraded.run({"kind": "stability", "model": "school@1"})[1]["r0"] == pytest.approx(1.5 / 0.5)
    dataset = next(each["dataset_id"] for each in upgraded.notes["answers"].values() if each.get("dataset_id"))
    _, result = upgraded.run({"model": "dengue", "observations": {"dataset": dataset, "place": "Harbour"}})
    assert result["series"]["cases"]["observed"] == [100 + 9 * month for month in range(1, 9)]
    if reports := upgraded.notes.get("reports"):
        _, result = upgraded.run({"model": "dengue", "observations": {"dataset": reports, "as_of": "2024-02-26"}})
        assert result["series"]["cases"]["observed"][-2:] == [9 + 4, 9]
    if upload := upgraded.notes.get("next_upload"):
        sent = upgraded.client.post(f"{upload['path']}/data?as_of={upload['as_of']}", content=upload["file"])
        assert upgraded.ended(sent.json()["id"], "batches")["counts"]["succeeded"] == 2
        assert upgraded.client.get(f"{upload['path']}/record").json()["total"] == 3 * 2
