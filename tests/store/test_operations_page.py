"""Follows docs/operations.md."""

import os
import re
from pathlib import Path

import pytest

from tests.support.docs import ROOT, run_page
from tests.support.faults import SHORT_LEASE, assert_each_succeeds_once, hold, let_go, queue_up, request
from tests.support.servers.postgresql import program
from worker.settings import WorkerSettings

PAGE = (ROOT / "docs" / "operations.md").read_text()
OPTIONS = "?sslmode=disable&sslrootcert=/made/up.pem"


def follow(heading, service, folder):
    (section,) = (part for part in re.split(r"^#+ ", PAGE, flags=re.MULTILINE) if part.startswith(f"{heading}\n"))
    (folder / "section.md").write_text(section)
    return run_page(folder / "section.md", service, folder)


@pytest.mark.parametrize(("mode", "engine"), [("embedded", "SQLite"), ("production", "PostgreSQL")])
def test_a_backup_of_a_busy_service_is_restored_and_its_jobs_finish(launch, tmp_path, monkeypatch, mode, engine):
    service = launch(mode, scripted=True, lease_seconds=SHORT_LEASE)
    finished, result = service.run(request("finished"))
    (held, _), queued = hold(service), queue_up(service)
    if mode == "production":
        monkeypatch.setenv("PATH", f"{Path(program('pg_dump')).parent}{os.pathsep}{os.environ['PATH']}")
        service.environment["EPIKAL_DATABASE_URL"] += OPTIONS
    outputs = follow(f"Backup and restore on {engine}", service, tmp_path)
    service.close()

    on_postgresql = mode == "production"
    location = {"database_url": outputs[-1].split()[-1]} if on_postgresql else {"data_dir": tmp_path / "restored"}
    assert not on_postgresql or location["database_url"] == service.postgresql.url("restored") + OPTIONS
    restored = launch(mode, scripted=True, **location)
    let_go(restored)
    assert restored.ended(finished["id"]) == finished
    assert restored.client.get(f"/v1/jobs/{finished['id']}/result").json() == result
    assert_each_succeeds_once(restored, [finished["id"], held, *queued, restored.submit(request("new"))])


def test_the_metrics_on_the_page_are_the_ones_that_are_served(launch, tmp_path):
    service = launch(scripted=True)
    service.run(request("counted"))
    hold(service)
    queue_up(service, 2)
    (output,) = follow("Watching it", service, tmp_path)
    assert set(re.findall(r"`(epikal_\w+)`", PAGE)) == set(re.findall(r"# TYPE (epikal_\w+)(?<!_created) ", output))
    assert "epikal_jobs_queued 2.0\n" in output
    assert 'epikal_jobs_ended_total{kind="stability",status="succeeded"} 1.0\n' in output


def test_every_setting_is_on_the_page_with_its_default():
    defaults = dict(re.findall(r"^\| `EPIKAL_(\w+)` \|(.*?)\|", PAGE, re.MULTILINE))
    assert set(defaults) == set(map(str.upper, WorkerSettings.model_fields))
    for name, field in WorkerSettings.model_fields.items():
        if field.default_factory is None:
            assert defaults[name.upper()].strip(" `") == str(field.default or "")
