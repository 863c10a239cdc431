"""Requests whose answers were computed independently, on the embedded service and on PostgreSQL, Redis and Celery."""

import json
from pathlib import Path

import pytest

from tests.acceptance.expectations import follow, obeys

CASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parents[1].glob("cases/*.json"))}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "expect" in case])
def test_a_case_gives_its_known_answer(service, name):
    _, result = service.run(CASES[name]["request"])
    found = {path: follow(result, path) for path in CASES[name]["expect"]}
    assert {path: found[path] for path, rule in CASES[name]["expect"].items() if not obeys(found[path], rule)} == {}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "refused" in case])
def test_a_bad_case_is_refused_with_its_cause(service, name):
    answer = service.client.post("/v1/jobs", json=CASES[name]["request"])
    assert answer.status_code == 422
    assert [word for word in CASES[name]["refused"] if word not in answer.json()["detail"]] == []


@pytest.mark.parametrize(
    ("path", "rule", "holds"),
    [
        ("rows[*].x", {"value": [1, 2.1], "rtol": 0.05}, True),
        ("rows[*].x", {"value": [1, 2.2], "rtol": 0.05}, False),
        ("rows[kind=b]", {"value": {"x": 2.5}, "atol": 0.4}, False),
        ("rows[kind=b].x", {"between": [1.5, 2]}, True),
        ("rows[0].x", {"between": [1.5, 2]}, False),
        ("rows[0].kind", {"equals": "b"}, False),
        ("rows[0].kind", {"one_of": ["b", "c"]}, False),
        ("rows[0].kind", {"none_of": ["a"]}, False),
    ],
)
def test_the_checker_tells_right_from_wrong(path, rule, holds):
    assert obeys(follow({"rows": [{"kind": "a", "x": 1}, {"kind": "b", "x": 2}]}, path), rule) is holds
