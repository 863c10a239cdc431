"""Drawing happens apart from the gateway."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.servers.processes import wait_for


@pytest.fixture(scope="module")
def service(launch_for_module):
    return launch_for_module()


@pytest.fixture
def chart(service):
    job, _ = service.run({"kind": "stability", "model": "malaria_ross"})
    path = f"/v1/jobs/{job['id']}/plots/eigenvalues.png"
    service.client.get(path).raise_for_status()
    return path


def has_matplotlib(process):
    return any("matplotlib" in part.path for part in process.memory_maps())


def helper_of(service):
    (helper,) = filter(has_matplotlib, psutil.Process(service.gateway.process.pid).children())
    return helper


def test_the_api_answers_while_a_drawing_is_stuck(service, chart):
    assert not has_matplotlib(psutil.Process(service.gateway.process.pid))
    helper = helper_of(service)
    helper.suspend()
    with ThreadPoolExecutor() as pool:
        drawing = pool.submit(service.client.get, chart)
        try:
            service.run({"kind": "stability", "model": "malaria_ross"})
            assert not drawing.done()
        finally:
            helper.resume()
        assert drawing.result().status_code == 200


def test_a_helper_that_dies_is_replaced(service, chart):
    helper = helper_of(service)
    helper.kill()
    wait_for(lambda: not helper.is_running())
    assert service.client.get(chart).status_code in (200, 503)
    assert service.client.get(chart).status_code == 200


def test_a_helper_does_not_outlive_the_gateway(service, chart):
    helper = helper_of(service)
    psutil.Process(service.gateway.process.pid).kill()
    assert wait_for(lambda: not helper.is_running() or helper.status() == psutil.STATUS_ZOMBIE)
