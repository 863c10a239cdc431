"""Keys and organisations. The routes come from the app itself, so a new one is tested as soon as it exists."""

import re
from types import SimpleNamespace

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import select

from service.app import create_app
from service.examples import example_files
from service.settings import Settings
from store import keys
from store.tables import api_keys
from tests.support.answers import DECAY, STABILITY, bearer, fault, problem

SECRET = "only_ours"
ROUTES = sorted(
    (method, route.path_format)
    for route in iter_route_contexts(create_app(Settings(), None, None).routes)
    for method in route.methods or ["GET"]
)
API = [(method, path) for method, path in ROUTES if path.startswith("/v1/")]
OWNED = [(method, path) for method, path in API if "{" in path and not path.startswith("/v1/examples/")]


@pytest.fixture(scope="module", params=["embedded", "production"])
def site(request, launch_for_module):
    """A service with keys, in which one organisation owns one of everything."""
    service = launch_for_module(request.param)
    ours, reader, theirs = (
        bearer(keys.create(service.database, organisation, "", read_only)[1])
        for organisation, read_only in (("ours", False), ("ours", True), ("theirs", False))
    )

    def made(route, **body):
        answer = service.client.post(f"/v1/{route}", headers=ours | {"Idempotency-Key": route}, **body)
        return answer.raise_for_status().json()

    counts = example_files()["east_java_dengue_2020.csv"].read_bytes()
    dataset = made("datasets", content=counts, params={"value": "cases", "filename": SECRET})["id"]
    estimate = {"model": "dengue", "observations": {"dataset": dataset}, "forecast": {}, "labels": {SECRET: "yes"}}
    weekly = {key: value for key, value in estimate.items() if key != "observations"}
    owned = {
        "datasets": dataset,
        "models": made("models", json=DECAY | {"name": SECRET})["name"],
        "jobs": made("jobs", json=estimate)["id"],
        "monitors": made("monitors", json={"name": SECRET, "request": weekly, "hints": {"value": "cases"}})["id"],
    }
    made("batches", json={"request": estimate, "labels": {SECRET: "yes"}})
    # A monitor's run is a batch that every route of a batch answers for.
    owned["batches"] = made(f"monitors/{owned['monitors']}/data", content=counts, params={"as_of": "2021-01-04"})["id"]
    for route in ("jobs", "batches"):
        assert service.ended(owned[route], route, ours)["status"] == "succeeded"
    return SimpleNamespace(**vars(service), ours=ours, reader=reader, theirs=theirs, owned=owned, service=service)


def address(path, owned):
    """A route's address for the things that are owned. A new kind of thing must be added to `site`."""
    if path.startswith("/v1/") and (route := path.split("/")[2]) != "examples" and "{" in path:
        path = re.sub(r"\{\w+\}", owned[route], path, count=1)
    return re.sub(r"\{\w+\}", "rt", path.replace(".{format}", ".svg"))


def test_the_walk_leaves_out_no_documented_route(site):
    paths = site.client.get("/openapi.json").json()["paths"]
    documented = {(method.upper(), path) for path, methods in paths.items() for method in methods}
    assert documented - set(API) == {("GET", path) for path in ("/healthz", "/readyz", "/metrics")}


def test_every_route_of_the_api_needs_a_valid_key(site):
    almost = site.ours["Authorization"][:-1] + "x"
    for method, path in API:
        for headers in ({}, {"Authorization": almost}, {"Authorization": "Basic b3Vyczo="}):
            answer = site.client.request(method, address(path, site.owned), headers=headers)
            assert (answer.status_code, answer.headers["www-authenticate"][:6]) == (401, "Bearer"), (method, path)


def test_the_routes_outside_the_api_only_read_and_give_nothing_away(site):
    for method, path in set(ROUTES) - set(API):
        assert method in ("GET", "HEAD"), path
        text = site.client.get(address(path, site.owned)).text
        assert not [secret for secret in site.owned.values() if secret in text], path


def test_to_another_organisation_everything_looks_as_if_it_did_not_exist(site):
    nothing = dict.fromkeys(site.owned, "nothing")
    for method, path in OWNED:
        real, made_up = (
            problem(site.client.request(method, address(path, names), headers=site.theirs), 404)
            for names in (site.owned, nothing)
        )
        assert real["detail"].replace(SECRET, "nothing") == made_up["detail"], (method, path)
    for method, path in OWNED:
        if method == "GET":
            assert site.client.get(address(path, site.owned), headers=site.reader).status_code == 200, path


def test_no_listing_shows_another_organisations_things(site):
    filters = [
        f"label={SECRET}:yes",
        f"latest_per=label:{SECRET}",
        "latest_per=place",
        f"batch={site.owned['batches']}",
    ]
    listings = [f"/v1/{route}" for route in site.owned] + [f"/v1/jobs?{query}" for query in filters]
    for path in listings:
        assert SECRET in site.client.get(path, headers=site.reader).text, path
    for path in listings + [path for method, path in API if method == "GET" and "{" not in path]:
        assert SECRET not in site.client.get(path, headers=site.theirs).raise_for_status().text, path


def test_another_organisations_model_and_dataset_cannot_be_used_or_guessed(site):
    with_dataset = {"model": "dengue", "observations": {"dataset": site.owned["datasets"]}}
    for route, body, field in [
        ("jobs", STABILITY | {"model": SECRET}, "model"),
        ("jobs", STABILITY | {"model": f"{SECRET}@1"}, "model"),
        ("jobs", STABILITY | {"model": SECRET[:-1]}, "model"),
        ("jobs", with_dataset, "dataset"),
        ("batches", {"request": with_dataset}, "dataset"),
        ("batches", {"requests": [with_dataset]}, "dataset"),
        ("batches", {"requests": [STABILITY | {"model": SECRET}]}, "model"),
    ]:
        error = fault(site.client.post(f"/v1/{route}", json=body, headers=site.theirs))
        assert error["field"].endswith(field)
        assert SECRET not in error["fix"]


def test_a_monitor_cannot_be_made_from_another_organisations_batch_or_model(site):
    for body, field in [({"batch": site.owned["batches"]}, "batch"), ({"request": {"model": SECRET}}, "model")]:
        error = fault(site.client.post("/v1/monitors", json={"name": "Ours"} | body, headers=site.theirs))
        assert error["field"].endswith(field)
        assert SECRET not in error["fix"] and "monitor's run" not in error["cause"]


def test_organisations_do_not_share_idempotency_keys(site):
    answer = site.client.post("/v1/jobs", json=STABILITY, headers=site.theirs | {"Idempotency-Key": "jobs"})
    assert answer.raise_for_status().json()["id"] != site.owned["jobs"]


def test_a_read_only_key_can_change_nothing(site):
    for method, path in API:
        if method != "GET":
            problem(site.client.request(method, address(path, site.owned), headers=site.reader), 403, "read_only_key")
    identity = site.client.get("/v1/me", headers=site.reader).json()
    assert (identity["organisation"], identity["read_only"]) == ("ours", True)


def test_a_key_is_in_neither_the_database_nor_the_log_nor_an_answer(site):
    key = site.ours["Authorization"].removeprefix("Bearer ")
    answers = [
        site.client.get("/v1/me", headers=site.ours | {"X-Request-ID": key}),
        site.client.get("/v1/me", headers=bearer(key + "x")),
        site.client.get(f"/v1/jobs/{key}", params={"key": key}),
        site.client.get(f"/{key}"),
    ]
    with site.database.read() as connection:
        stored = str(connection.execute(select(api_keys)).all())
    site.client.get("/healthz")
    for text in (stored, site.service.log, site.client.get("/metrics").text, *(answer.text for answer in answers)):
        assert key.rpartition("_")[2] not in text


def test_with_keys_any_host_is_served_but_no_other_site_may_read_the_answer(site):
    answer = site.client.get("/v1/me", headers=site.ours | {"Host": "epikal.example", "Origin": "https://x.example"})
    assert answer.status_code == 200
    assert "access-control-allow-origin" not in answer.headers


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:8000", "[::1]:8000"])
def test_without_keys_this_machine_and_its_own_page_are_served(embedded, host):
    assert embedded.client.get("/v1/me", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("Host", host) for host in ("x.example", "localhost.x.example", "127.0.0.1.x.example:80", "0.0.0.0", "")),
        *(("Origin", origin) for origin in ("https://x.example", "null", "http://127.0.0.1:1", "")),
    ],
)
def test_without_keys_foreign_hosts_and_origins_are_turned_away_from_every_route(embedded, header, value):
    for method, path in ROUTES:
        answer = embedded.client.request(method, re.sub(r"\{\w+\}", "x", path), headers={header: value})
        problem(answer, 403, f"foreign_{header.lower()}")


def test_keys_go_on_with_the_first_one_and_stay_on_when_the_last_is_revoked(launch):
    service = launch(scripted=True, ready=False)
    earlier_job = f"/v1/jobs/{service.submit(STABILITY)}"
    key = service.command("keys", "create", "--name", "Monday run").stdout.strip()
    problem(service.client.get(earlier_job), 401, "key_required")
    assert service.client.get(earlier_job, headers=bearer(key)).status_code == 200

    service.command("keys", "revoke", key)
    problem(service.client.get(earlier_job, headers=bearer(key)), 401, "key_invalid")
    _, row = service.command("keys", "list").stdout.splitlines()
    assert re.fullmatch(rf"{keys.id_of(key)} +default +read-write( +[0-9-]{{10}}){{2}} +Monday run", row)
    service.gateway.stop()
    service.start(ready=False)
    problem(service.client.get(earlier_job), 401, "key_required")
