"""A worker that cannot start says why. One on a machine unlike ours starts, as far as that can be simulated."""

import httpx
import pytest

from tests.support.faults import assert_each_succeeds_once, hold, let_go, request, runs
from tests.support.servers.processes import is_gone, wait_for


def cause(service):
    return service.client.get("/readyz").json().get("detail", "")


def failing_to_start(launch, mode, how):
    service = launch(mode, scripted=True, start=False)
    (service.folder / "cannot start").write_text(how, encoding="utf-8")
    return service


@pytest.mark.parametrize(("how", "words"), [("no linker — 無", "RuntimeError: no linker — 無"), ("crash", "code -9")])
def test_an_embedded_worker_that_cannot_start_says_why_and_is_tried_again(launch, how, words):
    service = failing_to_start(launch, "embedded", how)
    service.gateway.command.append("--demo")
    service.start(ready=False)
    wait_for(lambda: words in cause(service))
    assert "warm up" not in service.client.get("/readyz").text
    wait_for(lambda: "The example did not run" in service.log)
    assert words in service.events("worker_cannot_start")[0]["reason"]
    (service.folder / "cannot start").unlink()
    service.wait_until()


def test_a_celery_worker_that_cannot_start_tells_the_gateway_until_one_does(launch):
    service = failing_to_start(launch, "production", "no linker")
    service.redis.start()
    service.command("migrate")
    done = service.command("worker", check=False)
    assert done.returncode == 1
    assert "RuntimeError: no linker" in done.stderr
    service.gateway.start()
    service.wait_until("/healthz")
    assert "RuntimeError: no linker" in cause(service)
    (service.folder / "cannot start").unlink()
    node = service.add_node()
    service.wait_until()
    node.stop()
    assert cause(service) == "No worker is ready."


@pytest.fixture
def as_on_windows(launch, tmp_path):
    service = launch(scripted=True, start=False, data_dir=tmp_path / "Kesehatan é 保健")
    service.environment |= {"AS_ON_WINDOWS": "1", "PYTHONIOENCODING": "cp1252"}
    return service.start()


def test_without_signals_or_utf8_a_stop_lets_the_running_job_finish(as_on_windows):
    service = as_on_windows
    held, _ = hold(service)
    assert [path.name for path in service.data_dir.parent.iterdir()] == [service.data_dir.name]
    waiting = service.submit(request("waiting"))
    service.gateway.process.terminate()
    wait_for(lambda: not listens(service))
    let_go(service)
    assert service.gateway.process.wait(60) == 0
    assert runs(service, "waiting") == []
    service.start()
    assert_each_succeeds_once(service, [held, waiting])
    assert len(runs(service, "held")) == 1


def test_where_an_orphan_keeps_its_parents_id_it_still_exits(as_on_windows):
    _, process = hold(as_on_windows)
    as_on_windows.gateway.process.kill()
    as_on_windows.gateway.process.wait()
    wait_for(lambda: is_gone(process), 30)
    assert as_on_windows.events("job_handed_back")


def listens(service):
    try:
        return service.client.get("/healthz").is_success
    except httpx.TransportError:
        return False
