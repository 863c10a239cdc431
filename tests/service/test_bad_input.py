"""No input gives a 500."""

import copy
import json
import os
import random
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from models.catalogue import built_in
from models.errors import InvalidRequest
from models.kinds import check_request
from service.examples import example_files, example_requests
from service.settings import Settings
from tests.support.answers import DECAY, STABILITY, fault, problem

# For a longer hunt: EPIKAL_FUZZ_ROUNDS=20 EPIKAL_FUZZ_SEED=7 pytest tests/service/test_bad_input.py --timeout 0
ROUNDS, SEED = (int(os.environ.get(f"EPIKAL_FUZZ_{name}", 1)) for name in ("ROUNDS", "SEED"))

AWKWARD = [
    *(0, -1, 1, 2, 0.5, 1e-320, 1e15, 1e308, -1e308, 2**63, 10**300, True, None),
    *("", " ", "x", "t", "1/0", "auto", "rk4", "pf", "kf", "endemic", "2020-13", "8999-12", "2020-W53", "東"),
    *([], [0], [[]], [1, 1], [None], {}, {"": 1}, {"x": 1e308}, {"value": 1}, {"names": [], "matrix": []}),
]


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (b"", "body", "empty"),
        (b'{"model": "dengue",\n}', "body", "line 2"),
        (b"month,cases\n2020-01,3", "body", "/v1/datasets"),
        (b'{"model": "caf\xe9"}', "body", "UTF-8"),
        (b"[1]", "body", "object"),
        (b'{"seed": 1, "seed": 2}', "body", "'seed' stands twice"),
        (b'{"seed": ' + b"9" * 5000 + b"}", "body", "digits"),
        (b'{"parameters": {"a": NaN}}', "parameters.a", "null"),
        (b'{"grid": {"a": [1, 1e999]}}', "grid.a[1]", "finite"),
        (b'{"parameters": {"a": ' + b"9" * 400 + b"}}", "parameters.a", "too large"),
        (b'{"labels": {"a": "\\u0000"}}', "labels.a", "NUL"),
        (b'{"labels": {"\\ud800": "a"}}', "labels.\\ud800", "Unicode"),
        (b'{"kind": "stability", "model": "malaria_ross", "seed": true}', "seed", "integer"),
    ],
    ids=lambda value: None if isinstance(value, str) else "",
)
def test_a_body_that_cannot_be_read_is_refused_with_where_and_why(service, body, field, words):
    error = fault(service.client.post("/v1/jobs", content=body))
    assert error["field"] == field
    assert words in error["cause"] + error["fix"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_request_reads_the_same_however_it_was_saved(embedded, encoding):
    request = STABILITY | {"labels": {"place": "São Tomé"}}
    body = json.dumps(request, ensure_ascii=False, indent=1).replace("\n", "\r\n").encode(encoding)
    job_id = embedded.client.post("/v1/jobs", content=body).json()["id"]
    assert embedded.client.get(f"/v1/jobs/{job_id}/request").json() == request


def test_unknown_routes_methods_and_unstorable_ids_get_problem_documents(service):
    problem(service.client.get("/v1/job"), 404, "not_found")
    problem(service.client.put("/v1/jobs"), 405, "method_not_allowed")
    for route in ("jobs", "models", "datasets", "batches", "monitors"):
        problem(service.client.get(f"/v1/{route}/a%00b"), 422)


def test_an_example_with_awkward_values_in_it_is_accepted_or_refused():
    """Random documents seldom get past the types. These do, and so reach the checks on meaning."""
    draw, settings, accepted = random.Random(SEED), Settings(), 0
    originals = [*example_requests().values(), STABILITY | {"model": DECAY}]
    for model in ("dengue", "covid19"):
        originals.append(originals[0] | {"model": built_in(model).model_dump(mode="json", exclude_none=True)})
    # With every default written out, so that the optional fields get their turn.
    originals += [check_request(request, settings).model_dump(mode="json") for request in originals]
    for _ in range(1_500 * ROUNDS):
        request = copy.deepcopy(draw.choice(originals))
        for _ in range(draw.choice([1, 1, 2])):
            spoil(request, draw)
        with suppress(InvalidRequest):
            check_request(request, settings)
            accepted += 1
    assert accepted > 50


def spoil(holder, draw):
    key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    if isinstance(holder[key], dict | list) and holder[key] and draw.random() < 0.85:
        spoil(holder[key], draw)
    else:
        holder[key] = copy.deepcopy(draw.choice(AWKWARD))


def one_of_everything(service, is_run):
    """For each kind of path, the values of its parameters. Only what is read needs results."""

    def made(route, **body):
        return service.client.post(f"/v1/{route}", headers={"Prefer": "wait=60"}, **body).raise_for_status().json()

    counts = example_files()["east_java_dengue_2020.csv"].read_bytes()
    dataset = made("datasets?value=cases", content=counts)["id"]
    monitor = made("monitors", json={"name": "m", "request": {"model": "dengue"}})["id"]
    # A monitor's run is a batch that every route of a batch answers for.
    sent = made(f"monitors/{monitor}/data?value=cases&as_of=2021-01-04&run={is_run}", content=counts)["id"]
    request = {"model": "dengue", "observations": {"dataset": dataset}, "forecast": {}} if is_run else STABILITY
    return {
        "datasets": {"id": dataset},
        "monitors": {"id": monitor, "upload": sent},
        "batches": {"id": sent if is_run else made("batches", json={"requests": [STABILITY]})["id"]},
        "jobs": {"id": made("jobs", json=request)["id"], "name": "forecast"},
        "models": {"name": "dengue"},
        "examples/requests": {"name": "dengue_forecast"},
        "examples/files": {"name": "east_java_dengue_2020.csv"},
    }


def with_real_ids(service, operations):
    """Schemathesis's settings. A made-up id ends at the 404, and would leave the query and the body untried."""
    read, changed, erased = (one_of_everything(service, is_run) for is_run in (True, False, False))
    for method, path in operations:
        if "{" in path:
            things = read if method == "GET" else erased if method == "DELETE" and path.endswith("{id}") else changed
            values = things[path.removeprefix("/v1/").partition("/{")[0]]
            given = ", ".join(f'"path.{name}" = "{value}"' for name, value in values.items() if f"{{{name}}}" in path)
            yield f'[[operations]]\ninclude-name = "{method} {path}"\nparameters = {{ {given} }}\n'


@pytest.mark.timeout(900)
@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_document(launch, mode, tmp_path):
    service = launch(mode, max_job_seconds=30)
    paths = service.client.get("/openapi.json").json()["paths"]
    operations = {(method.upper(), path) for path, methods in paths.items() for method in methods}
    (tmp_path / "schemathesis.toml").write_text("".join(with_real_ids(service, sorted(operations))))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = {"checks": checks, "phases": "fuzzing", "seed": SEED, "max-examples": 12 * ROUNDS, "request-timeout": 120}
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", "--no-shrink"]
    command += [f"--{name}={value}" for name, value in (options | {"suppress-health-check": "all"}).items()]
    before = len(service.events("request"))
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    # Every route was tried, and none was left at the 404. A random body is seldom accepted, so a refusal will do there.
    fuzzed = service.events("request")[before:]
    reached = {
        (line["method"], line["route"])
        for line in fuzzed
        if line["status"] < 300 or (line["method"] in ("POST", "PATCH") and line["status"] != 404)
    }
    assert {(method, path) for method, path in operations if path.startswith("/v1/")} - reached == set()
    assert service.events("request_failed") == []
