"""This version must open what every release wrote. `tests/fixtures/write_database.py` makes the files."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from sqlalchemy import MetaData, func, select

from models.kinds import KINDS
from store import schema
from store.database import Database

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("*.sqlite3"))


def copy_to_postgresql(source, target):
    """Build that release's schema, and put the same rows in it."""
    old, new = MetaData(), MetaData()
    with source.read() as reading, target.write() as writing:
        revision = reading.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one()
        command.upgrade(schema.alembic_config(writing), revision)
        old.reflect(reading)
        new.reflect(writing)
        writing.exec_driver_sql("SET LOCAL timezone = 'UTC'")
        for table in (table for table in new.sorted_tables if table.name != "alembic_version"):
            for row in reading.execute(old.tables[table.name].select()).mappings().all():
                writing.execute(table.insert(), {name: value for name, value in row.items() if value is not None})
            if "number" in table.c:
                writing.execute(select(func.setval(f"{table.name}_number_seq", func.max(table.c.number))))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def notes(release):
    return json.loads(release.with_suffix(".json").read_text())


@pytest.fixture(scope="module", params=["embedded", "production"])
def upgraded(request, launch_for_module, release, notes):
    service = launch_for_module(request.param, start=False)
    service.data_dir.mkdir(exist_ok=True)
    copy = shutil.copy(release, service.data_dir / "epikal.sqlite3")
    if service.postgresql:
        with closing(Database(Path(copy))) as source:
            copy_to_postgresql(source, service.database)
    service.client.headers["Authorization"] = f"Bearer {notes['keys']['writer']}"
    return service.start()


def within(old, new):
    """The new answer without the fields that were added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: within(old[name], new[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(within, old, new))
    return new


def test_the_first_release_left_every_kind_of_row():
    with closing(sqlite3.connect(f"file:{RELEASES[0]}?immutable=1", uri=True)) as connection:
        names = [name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        assert all(connection.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in names)
        assert connection.execute("SELECT count(DISTINCT kind), count(DISTINCT status) FROM jobs").fetchone() == (8, 5)


def test_the_service_still_gives_the_answers_that_the_release_gave(upgraded, notes):
    for path, answer in notes["answers"].items():
        assert within(answer, upgraded.client.get(path).json()) == answer, path


def test_old_results_fit_todays_types_and_can_be_exported(upgraded, notes):
    for path in (path for path in notes["answers"] if path.startswith("/v1/jobs/")):
        result = upgraded.client.get(f"{path}/result").json()
        assert result["format_version"] == 1
        KINDS[result["kind"]].result.model_validate(result)
        assert upgraded.client.get(f"{path}/report").status_code == 200
        if result["kind"] in ("estimate", "simulate"):
            assert upgraded.client.get(f"{path}/trajectories?format=csv").status_code == 200


def test_old_keys_give_the_access_that_they_gave(upgraded, notes):
    def status(method, key):
        headers = {"Authorization": f"Bearer {notes['keys'][key]}"}
        return upgraded.client.request(method, f"/v1/jobs/{notes['replay']['id']}", headers=headers).status_code

    assert [status("GET", key) for key in ("reader", "stranger", "revoked")] == [200, 404, 401]
    assert status("DELETE", "reader") == 403


def test_an_old_idempotency_key_still_replays(upgraded, notes):
    replay = notes["replay"]
    assert upgraded.submit(replay["request"], headers={"Idempotency-Key": replay["key"]}) == replay["id"]


def test_unfinished_jobs_finish_and_new_ones_can_use_old_models(upgraded):
    last_three = upgraded.client.get("/v1/jobs?model=malaria_ross&kind=stability").json()["items"]
    assert [upgraded.ended(job["id"])["status"] for job in last_three] == ["cancelled", "succeeded", "succeeded"]
    assert upgraded.run({"kind": "stability", "model": "school@1"})[1]["r0"] == pytest.approx(1.5 / 0.5)
