import numpy as np
import pytest

from models import runner
from tests.support.panels import as_csv, made_up

TIMES, COUNTS, RAIN = made_up(places=4)


def upload(service, *table):
    dataset = service.client.post("/v1/datasets", content=as_csv(*table or (TIMES, COUNTS, RAIN))).json()
    return {"model": "dengue", "observations": {"dataset": dataset["id"]}}


def jobs_of(service, batch):
    assert batch.status_code == 202, batch.text
    assert service.ended(batch.json()["id"], "batches")["status"] == "succeeded"
    return [row["job"] for row in service.client.get(f"/v1/batches/{batch.json()['id']}/results").json()["rows"]]


def results(service, request, **batch):
    jobs = jobs_of(service, service.client.post("/v1/batches", json={"request": request, **batch}))
    return [service.client.get(f"/v1/jobs/{job}/result").json() | {"job": job} for job in jobs]


def codes(result, among="findings"):
    return {note["code"] for note in result[among]}


def members(result):
    return {each["name"]: each["weight"] for each in result["forecast"]["cases"]["members"]}


@pytest.fixture(scope="module")
def pooled(embedded):
    table = TIMES[:50], COUNTS[:, :50], RAIN[:, :50]
    return results(embedded, upload(embedded, *table) | {"covariates": ["Rainfall"], "forecast": {}})[0]


def test_a_place_names_what_it_borrowed_and_can_be_repeated_alone(embedded, pooled):
    assert members(pooled)["pooled"] == pytest.approx(0.5, abs=0.05)
    assert sum(members(pooled).values()) == pytest.approx(1)
    side = "raises" if RAIN[0, 49] > 100 else "lowers"
    assert {f"covariate_{side}", "pooled_not_in_record"} <= codes(pooled)
    assert runner.run(pooled["provenance"]["request"]).result["forecast"] == pooled["forecast"]
    for language, words in (("en", "borrows the season"), ("id", "meminjam pola musim")):
        assert words in embedded.client.get(f"/v1/jobs/{pooled['job']}/report", params={"lang": language}).text


def test_a_pooled_backtest_is_the_estimate_of_that_day(embedded, pooled):
    request = upload(embedded) | {"kind": "backtest", "origins": [49], "covariates": ["Rainfall"]}
    tested = results(embedded, request)[0]
    assert tested["forecasts"][0]["quantiles"] == pooled["forecast"]["cases"]["quantiles"]
    assert tested["scores"]["alone"]["wis"] != tested["scores"]["forecast"]["wis"]


@pytest.mark.parametrize(
    ("change", "warning"),
    [({"borrowed": {}}, "not_pooled"), ({"covariates": {"Rainfall": [1] * 50}}, "borrowed_for_other_data")],
)
def test_without_a_loan_that_fits_it_runs_alone_and_says_so(pooled, change, warning):
    result = runner.run(pooled["provenance"]["request"] | change).result
    assert warning in codes(result, "warnings")
    assert "pooled" not in members(result)


def test_a_last_count_that_the_fit_sets_aside_does_not_drag_the_forecast_down():
    counts = np.c_[10 * COUNTS[:, :-1], [1, *10 * COUNTS[1:, -1]]].tolist()
    requests = [
        {"model": "dengue", "forecast": {}, "observations": {"times": TIMES, "series": [{"values": row}]}}
        for row in counts
    ]
    borrowed = next(runner.pool(zip("abcd", requests, strict=True), lambda _: None))
    result = runner.run(requests[0] | {"borrowed": borrowed}).result
    assert "incomplete_last_period" in codes(result, "warnings")
    assert "pooled_nothing" in codes(result)


def test_unpooled_places_still_use_their_own_covariates(embedded):
    [result, _] = results(
        embedded, upload(embedded) | {"covariates": ["rainfall"], "forecast": {}}, pool=False, places=["Aton", "Bton"]
    )
    assert "pooled" not in members(result)
    assert len(result["forecast"]["cases"]["covariates"]["rainfall"]) == 3


def test_a_monitor_pools_and_remembers_its_covariates(embedded):
    plan = {"name": "rain", "request": {"model": "dengue", "covariates": ["rainfall"]}}
    path = f"/v1/monitors/{embedded.client.post('/v1/monitors', json=plan).json()['id']}/data"
    old, new = (as_csv(TIMES[part], COUNTS[:2, part], RAIN[:2, part]) for part in (slice(57), slice(54, None)))
    embedded.client.post(path, params={"as_of": "2019-10-20", "run": False}, content=old)
    job = jobs_of(embedded, embedded.client.post(path, params={"as_of": "2020-01-20"}, content=new))[0]
    result = embedded.client.get(f"/v1/jobs/{job}/result").json()
    assert result["provenance"]["request"]["covariates"]["rainfall"][:60] == RAIN[0].tolist()
    assert "pooled" in members(result)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"covariates": ["rain"]}, "rainfall"),
        ({"covariates": {"rain": [1, 2]}}, "2 values for 60 times"),
        ({"covariates": ["rainfall"], "forecast": {"method": "model"}}, "model's alone"),
    ],
)
def test_covariates_that_cannot_be_used_are_refused(embedded, fields, said):
    answer = embedded.client.post("/v1/batches", json={"request": upload(embedded) | fields})
    assert (answer.status_code, said in answer.text) == (422, True)


@pytest.mark.parametrize("kind", ["embedded", "production"])
def test_the_stage_reaches_every_place_and_its_failure_stops_none(launch, kind):
    service = launch(kind, scripted=True)
    for labels, lent in (({}, {"loans": [{"origin": 0, "peers": ["Dton"]}]}), ({"do": "fail to pool"}, {})):
        jobs = jobs_of(service, service.client.post("/v1/batches", json={"request": upload(service), "labels": labels}))
        assert service.client.get(f"/v1/jobs/{jobs[-1]}/request").json()["borrowed"] == lent
