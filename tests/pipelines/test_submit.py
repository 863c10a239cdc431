"""`epikal submit` and the exports, with real forecasts."""

import csv
import json
import os
import pty
import subprocess

import pytest

from tests.support.servers.deployment import EPIKAL
from tests.support.servers.processes import free_port
from tests.support.tables import ROOT

DENGUE = ROOT / "examples" / "data" / "east_java_dengue_2020.csv"


def submit(service, *arguments, **options):
    return service.command("submit", *arguments, "--url", service.url, check=False, **options)


@pytest.fixture(scope="module")
def job(embedded):
    done = submit(
        embedded, DENGUE, "--model", "dengue", "--population", "4e7", "--horizon", "2", "--label", "a=b=c", "--json"
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_json_holds_the_job_and_its_result(job):
    assert (job["labels"], job["result"]["provenance"]["request"]["population"]) == ({"a": "b=c"}, 4e7)
    assert job["result"]["forecast"]["cases"]["times"] == ["2021-01-01", "2021-02-01"]


def test_every_format_carries_the_results_own_numbers(embedded, job):
    def export(**params):
        return embedded.client.get(f"/v1/jobs/{job['id']}/forecast", params=params)

    quantiles = job["result"]["forecast"]["cases"]["quantiles"]
    assert export().json()["forecasts"][0]["quantiles"] == quantiles
    table = list(csv.DictReader(export(format="csv").text.splitlines()))
    assert [[float(row[name]) for name in ("lower", "median", "q0.99")] for row in table] == [
        [each[1], each[11], each[22]] for each in quantiles
    ]
    hub = list(csv.DictReader(export(format="hubverse", location="06").text.splitlines()))
    assert [float(row["value"]) for row in hub] == [*quantiles[0], *quantiles[1]]
    assert list(hub[-1].values())[:-1] == ["2021-01-31", "month inc cases", "1", "2021-02-28", "06", "quantile", "0.99"]
    assert export(format="dhis2", median="de", location="ou").json()["dataValues"] == [
        {"dataElement": "de", "period": period, "orgUnit": "ou", "value": str(round(each[11]))}
        for period, each in zip(("202101", "202102"), quantiles, strict=True)
    ]
    refused = [export(format="dhis2"), export(format="dhis2", median="de"), export(median="de"), export(of="deaths")]
    assert [answer.json()["errors"][0]["field"] for answer in refused] == ["median", "location", "median", "of"]


def test_a_batch_with_a_failed_place_saves_the_rest_and_exits_with_3(embedded, tmp_path):
    table = "district,2020-01,2020-02,2020-03,2020-04,2020-05,2020-06\n[red]Hill,50,30,80,60,40,45\nSilent,,,,,,-\n"
    done = submit(embedded, "-", "--model", "dengue", "--save", tmp_path / "out", "--dhis2", "de", input=table)
    assert done.returncode == 3, done.stderr
    assert "1 succeeded, 1 failed" in done.stdout
    assert "[red]Hill" in done.stdout
    assert "Failed: Silent" in done.stderr
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "results.csv",
        "results.xlsx",
        "bulletin.html",
        "forecast.csv",
        "hubverse.csv",
        "dhis2.json",
    }


def test_a_request_file_prints_its_answer_under_a_progress_bar(embedded, tmp_path):
    (tmp_path / "request.json").write_text('{"kind": "stability", "model": "malaria_ross"}', encoding="utf-16")
    screen, terminal = pty.openpty()
    command = [EPIKAL, "submit", tmp_path / "request.json", "--url", embedded.url, "--save", tmp_path]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, text=True, env=embedded.environment | {"TERM": "xterm"}
    )
    shown = os.read(screen, 100_000).decode(errors="replace")
    os.close(screen)
    os.close(terminal)
    assert (done.returncode, "R0: " in done.stdout, "100%" in shown) == (0, True, True)
    assert json.loads((tmp_path / "result.json").read_text())["kind"] == "stability"


@pytest.mark.parametrize(
    ("arguments", "text", "code", "said"),
    [
        (["--model", "dengue"], "month,a b,c\n2020-01,1,2", 1, "--hint 'value=a b'"),
        ([], '{"model": "denge"}', 1, "Did you mean 'dengue'"),
        ([], "month,cases\n2020-01,1", 2, "--model"),
        (
            [],
            json.dumps(
                {
                    "kind": "simulate",
                    "times": [5],
                    "model": {"name": "x", "states": {"x": 1}, "equations": {"x": "x^2"}},
                }
            ),
            1,
            "Error",
        ),
    ],
)
def test_a_failure_says_why_and_exits_non_zero(embedded, arguments, text, code, said):
    done = submit(embedded, "-", *arguments, input=text)
    assert (done.returncode, done.stdout, said in " ".join(done.stderr.split())) == (code, "", True), done.stderr


def test_a_service_that_is_not_running_is_named(embedded):
    done = embedded.command("submit", "-", "--url", f"127.0.0.1:{free_port()}", input="{}", check=False)
    assert (done.returncode, "does not answer" in done.stderr) == (1, True)
