"""The commands in docs/files.md and docs/pipelines.md."""

import base64
import os
import re
import sys

import httpx

from service.tables.hints import Hints
from tests.support.dhis2 import ANALYTICS, FORECAST_ELEMENTS, MockDhis2
from tests.support.docs import ROOT, run_page
from tests.support.servers.processes import Server, free_port, wait_for

GUIDE = "docs/pipelines.md"


def test_the_commands_about_files_work(embedded, tmp_path):
    run_page("docs/files.md", embedded, tmp_path)


def test_every_hint_is_documented():
    page = (ROOT / "docs" / "files.md").read_text()
    assert [name for name in Hints.model_fields if not re.search(rf"^\|[^|]*`{name}`", page, re.MULTILINE)] == []


def test_forecasts_get_back_to_dhis2_with_curl_with_python_and_with_the_command(embedded, tmp_path):
    with MockDhis2() as dhis2:
        run_page(GUIDE, embedded, tmp_path, DHIS2_URL=dhis2.url, DHIS2_TOKEN=dhis2.token, EPIKAL_API_KEY="")
    with_curl, with_python, with_command = dhis2.imports
    assert with_curl == with_python == with_command
    assert {(value["orgUnit"], value["period"], value["dataElement"]) for value in with_curl} == {
        (unit, f"2025W{week}", element)
        for unit in ANALYTICS["metaData"]["dimensions"]["ou"]
        for week in (1, 2, 3, 4)
        for element in FORECAST_ELEMENTS
    }
    for median, lower, upper in zip(*[iter(int(value["value"]) for value in with_curl)] * 3, strict=True):
        assert lower < median < upper


def test_the_guides_receiver_takes_a_signed_webhook_and_no_other(launch, tmp_path):
    port, secret = free_port(), f"whsec_{base64.b64encode(os.urandom(32)).decode()}"
    (code,) = re.findall(r"```python\n([^`]*standardwebhooks[^`]*)```", (ROOT / GUIDE).read_text())
    command = [sys.executable, "-u", "-c", code.replace("9000", str(port))]
    receiver = Server(command, tmp_path / "receiver.log", env=os.environ | {"EPIKAL_WEBHOOK_SECRET": secret}).start()
    try:
        service = launch(scripted=True, webhook_hosts="127.0.0.1", webhook_secret=secret, webhook_retry_seconds=0.2)
        body = {"requests": [{"kind": "stability", "model": "sir"}], "webhook": f"http://127.0.0.1:{port}/"}
        batch = service.client.post("/v1/batches", json=body).raise_for_status().json()
        wait_for(lambda: f"batch.succeeded {batch['id']}" in receiver.log)
        assert httpx.post(body["webhook"], json={"type": "batch.succeeded"}, trust_env=False).status_code == 401
    finally:
        receiver.kill()
