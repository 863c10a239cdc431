"""With real fits, on made-up counts."""

import csv
import io
import json

import pytest

from tests.support.monitors import WAIT, Monitor, steady, table, week
from tests.support.servers.processes import wait_for
from tests.support.servers.receiver import Receiver

ARU, BIMA, DOMPU = steady(64), steady(64, 30), steady(64, 20)
SECRET = "whsec_" + "A" * 44


def upto(weeks, **changed):
    return table({"Aru": ARU[:weeks], "Bima": BIMA[:weeks], "Dompu": DOMPU[:weeks]} | changed)


def places(changes, kind):
    return [each["place"] for each in changes[kind]]


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def office(launch_for_module, receiver):
    return launch_for_module(webhook_hosts=receiver.host, webhook_secret=SECRET, max_monitor_uploads=5)


@pytest.fixture(scope="module")
def month(office, receiver):
    """A quiet week. Aru surges, Dompu is absent and an old count of Bima's is revised. Aru is absent. All is well."""
    monitor = Monitor(office, webhook={"url": receiver.url, "only": "new_alerts"})
    bima = [*BIMA[:20], BIMA[20] + 40, *BIMA[21:]]
    files = [
        upto(60),
        upto(61, Aru=[*ARU[:60], 400], Bima=bima[:61], Dompu=[]),
        table({"Bima": bima[60:62], "Dompu": DOMPU[60:62]}, first=60),
        upto(63, Aru=[*ARU[:60], 400, 60, 40], Bima=bima[:63]),
    ]
    return monitor, [monitor.send(file, week(60 + index)) for index, file in enumerate(files)]


def test_the_changes_are_those_that_were_made(office, month):
    monitor, runs = month
    first, surge, absent, over = (office.client.get(f"/v1/batches/{run['id']}/changes").json() for run in runs)
    assert first["since"] is None
    assert not any(first.values())
    assert (surge["since"], places(surge, "new_alerts"), places(surge, "stopped_reporting")) == (
        str(week(60)),
        ["Aru"],
        ["Dompu"],
    )
    assert surge["revisions"] == [{"place": "Bima", "time": str(week(20)), "before": BIMA[20], "after": BIMA[20] + 40}]
    assert [places(absent, kind) for kind in ("ended_alerts", "stopped_reporting", "resumed_reporting")] == [
        [],
        ["Aru"],
        ["Dompu"],
    ]
    assert (places(over, "ended_alerts"), over["new_alerts"], over["revisions"]) == (["Aru"], [], [])
    assert [each["still_on_alert"] for each in (surge, absent, over)] == [0, 1, 0]
    shown = monitor.get()
    assert (shown["changes"], shown["latest"], shown["up_to_date"]) == (over, runs[-1], True)


def test_the_changes_head_the_bulletin_in_both_languages_even_of_an_old_run(office, month):
    english, indonesian = (
        office.client.get(f"/v1/batches/{month[1][1]['id']}/report?lang={code}").text for code in ("en", "id")
    )
    assert "<dt>New alerts since 2 Mar 2020</dt><dd>Aru</dd>" in english
    assert "<dt>Berhenti melapor</dt><dd>Dompu</dd>" in indonesian


def test_a_webhook_for_new_alerts_is_called_for_those_alone(month, receiver):
    monitor, runs = month
    (event,) = [json.loads(call.body) for call in wait_for(lambda: receiver.calls)]
    assert (event["type"], event["data"]["id"], event["data"]["batch_id"]) == (
        "monitor.succeeded",
        monitor.id,
        runs[1]["id"],
    )
    assert places(event["data"]["changes"], "new_alerts") == ["Aru"]


def test_a_run_starts_from_the_last_and_is_told_what_was_issued(month):
    monitor, runs = month
    request, earlier = monitor.of_place(runs[3], "Bima", "request"), monitor.of_place(runs[2], "Bima")
    assert request["warm_start"] == earlier["warm_start"] is not None
    assert request["issued"]["cases"]["times"] == [str(week(index)) for index in (60, 61, 62)]
    assert request["issued"]["cases"]["predicted"][-1] == earlier["forecast"]["cases"]["quantiles"][0][11]


def test_an_old_run_keeps_its_table_and_forecasts_and_says_why_the_rest_is_gone(office, month):
    monitor, runs = month
    batch, job = f"/v1/batches/{runs[0]['id']}", f"/v1/jobs/{monitor.jobs(runs[0])['Aru']}"
    for path in (job, f"{job}/forecast", f"{batch}/results", f"{batch}/forecast?format=hubverse"):
        assert office.client.get(path).status_code == 200, path
    for path in (
        f"{job}/result",
        f"{job}/request",
        f"{job}/report",
        f"{job}/trajectories",
        f"{batch}/forecast?format=samples",
    ):
        answer = office.client.get(path)
        assert (answer.status_code, answer.json()["code"]) == (410, "result_trimmed"), path
    kept = {each["place"]: each["quantiles"] for each in office.client.get(f"{batch}/forecast").json()["forecasts"]}
    assert kept == {each["place"]: each["quantiles"] for each in monitor.get("/record")["forecasts"][-3:]}
    assert office.client.get(f"/v1/datasets/{runs[0]['dataset_id']}").status_code == 404


def test_the_record_is_scored_as_the_hubs_score_and_downloads(office, month):
    monitor, _ = month
    record = monitor.get("/record", place="bima")
    pairs = [
        pair
        for each in record["forecasts"]
        for pair in zip(each["quantiles"], each["observed"], each["settled"], strict=True)
    ]
    scored = [(quantiles, count) for quantiles, count, is_settled in pairs if is_settled]
    assert sorted(count for _, count in scored) == sorted([BIMA[60], *BIMA[61:62] * 2, *BIMA[62:63] * 3])

    def interval_score(quantiles, count):
        total = abs(count - quantiles[11]) / 2
        for level, lower, upper in zip(record["levels"][:11], quantiles, quantiles[::-1], strict=False):
            total += level * (upper - lower) + max(lower - count, 0) + max(count - upper, 0)
        return total / 11.5

    assert record["scores"]["wis"] == pytest.approx(sum(interval_score(*each) for each in scored) / 6)
    everywhere = monitor.get("/record")
    assert everywhere["scores"]["n"] == sum(each["n"] for each in everywhere["places"]) == 18
    rows = list(csv.DictReader(io.StringIO(office.client.get(f"{monitor.path}/record?format=csv").text)))
    assert len(rows) == 4 * 3 * 4


def test_a_file_runs_once_can_be_corrected_and_can_be_withdrawn(office):
    monitor = Monitor(office, places=["Aru"])
    assert "batch_id" in monitor.send(upto(29), week(29), run=False)
    first = monitor.send(upto(30), week(30))
    for day in (30, 31):
        again = monitor.post(upto(30), week(day))
        assert (again.json()["id"], again.headers["Idempotent-Replayed"]) == (first["id"], "true")
    before = monitor.get()
    for misfit in (upto(29), upto(31, Aru=steady(31, 900), Bima=steady(31, 400))):
        assert monitor.post(misfit, week(31)).json()["code"] == "file_does_not_fit"
    assert monitor.get() == before

    second = monitor.send(upto(30, Aru=[*ARU[:29], 77]), week(30))
    assert monitor.of_place(second, "Aru")["series"]["cases"]["observed"][-1] == 77
    assert [each["job"] for each in monitor.get("/record")["forecasts"]] == [monitor.jobs(second)["Aru"]]
    assert office.client.delete(f"{monitor.path}/uploads/{second['upload_id']}").status_code == 204
    assert monitor.get() == before
    assert office.client.get(f"/v1/batches/{second['id']}").status_code == 404

    # A snapshot from the past, loaded afterwards.
    monitor.send(upto(28), week(28), run=False)
    assert not monitor.get()["up_to_date"]
    rerun = office.client.post(f"{monitor.path}/runs", headers=WAIT).json()
    dates = monitor.of_place(rerun, "Aru", "request")["observations"]["series"][0]["reports"]["reported"]
    assert sorted(set(dates)) == [str(week(day)) for day in (28, 29, 30)]
    answers = [monitor.post(upto(day), week(day), run=False) for day in (31, 32, 33)]
    assert [each.status_code for each in answers] == [201, 201, 422]
    assert "max_monitor_uploads" in answers[-1].text

    assert office.client.delete(monitor.path).status_code == 204
    assert {office.client.get(path).status_code for path in (monitor.path, f"/v1/batches/{first['id']}")} == {404}


def test_a_batch_becomes_a_monitor_with_its_hints(office):
    def file(weeks):
        return b"district,week,a,b\n" + "".join(f"Aru,{week(i)},1,{n}\n" for i, n in enumerate(ARU[:weeks])).encode()

    dataset = office.client.post("/v1/datasets?value=b", content=file(30)).json()
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {"horizon": 2}}
    batch = office.client.post("/v1/batches", json={"request": request}, headers=WAIT).json()
    made = office.client.post("/v1/monitors", json={"name": "DBD", "batch": batch["id"]}).json()
    assert (made["request"], made["hints"]) == ({"model": "dengue", "forecast": {"horizon": 2}}, {"value": ["b"]})
    assert office.ended(made["latest"]["id"], "batches")["status"] == "succeeded"
    answer = office.client.post(f"/v1/monitors/{made['id']}/data", files={"file": ("next.csv", file(31))}, headers=WAIT)
    assert answer.json()["status"] == "succeeded"
    assert [each["id"] for each in office.client.get("/v1/datasets").json()["items"]] == [dataset["id"]]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"request": {"model": "dengue", "observations": {"dataset": "x"}}}, "request.observations"),
        ({"request": {"model": "dengeu"}}, "request.model"),
        ({"request": {"model": "dengue", "kind": "backtest"}}, "request.kind"),
        ({"hints": {"colour": "red"}}, "hints"),
        ({"of": "case"}, "of"),
        ({"webhook": "not an address"}, "webhook"),
        ({"name": None}, "name"),
    ],
)
def test_settings_that_cannot_work_are_refused_when_made_or_changed(office, change, field):
    monitor = Monitor(office)
    made = office.client.post("/v1/monitors", json={"name": "x", "request": {"model": "dengue"}} | change)
    for answer in (made, office.client.patch(monitor.path, json=change)):
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
    assert office.client.patch(monitor.path, json={"name": "DBD"}).json() == monitor.get() | {"name": "DBD"}
