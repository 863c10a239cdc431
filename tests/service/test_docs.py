import re

from service.settings import Settings
from tests.support.docs import ROOT, run_page
from worker.settings import WorkerSettings


def test_the_commands_of_the_api_page_run(embedded, tmp_path):
    run_page("docs/api.md", embedded, tmp_path)
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")
    assert "Prakiraan" in (tmp_path / "report.html").read_text()


def test_the_commands_of_the_security_page_run(launch, tmp_path):
    run_page("docs/security.md", launch(scripted=True, ready=False), tmp_path)


def test_the_security_page_lists_every_limit_with_its_default():
    listed = re.findall(r"^\| `EPIKAL_(\w+)` \| ([0-9,]+) \|", (ROOT / "docs/security.md").read_text(), re.MULTILINE)
    limits = Settings.model_fields.keys() - WorkerSettings.model_fields.keys()
    assert dict(listed) == {name.upper(): f"{Settings.model_fields[name].default:,}" for name in limits}
