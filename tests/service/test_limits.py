"""Past a limit, the answer names it. The default limits are tried on a gateway with capped memory and CPU time."""

import json

import psutil
import pytest

from service.examples import example_requests
from service.http.problems import Refusal
from service.http.rate import RateLimit
from store import keys
from tests.support.answers import DECAY, STABILITY, bearer, fault, problem

_SPARE_BYTES = 600 * 2**20
_SPARE_CPU_SECONDS = 60


def estimate(times=(1, 2, 3), values=None, copies=1, **settings):
    series = {"of": "X", "values": values or [0.1] * len(times)}
    return {
        "model": "malaria_ross",
        "observations": {"times": list(times), "series": [series] * copies},
        "filter": {"method": "ekf", "P0": 1, "Q": 1, "R": 1} | settings,
    }


def with_model(**changes):
    return STABILITY | {"model": DECAY | changes}


def with_rates(*rates):
    return with_model(flows=[{"from": "x", "rate": rate} for rate in rates])


MANY_STATES = DECAY | {"states": dict.fromkeys(["x", "X", *(f"x{index}" for index in range(90))], 1)}
TOO_LARGE = [
    ("max_body_values", lambda: estimate(values=[0] * 5_000_000)),
    ("max_body_fields", lambda: [[]] * 1_000_000),
    ("max_body_fields", lambda: {f"k{index}": 1 for index in range(1_000_000)}),
    ("max_body_depth", lambda: "[" * 40 + "]" * 40),
    ("max_body_depth", lambda: "[" * 100_000),
    ("max_expression_length", lambda: with_rates("x+" * 5_000 + "x")),
    ("max_expression_depth", lambda: with_rates("(" * 900 + "x" + ")" * 900)),
    ("max_model_length", lambda: with_rates("x+" * 5_000_000 + "x")),
    ("max_horizon", lambda: example_requests()["dengue_forecast"] | {"forecast": {"horizon": 10**15}}),
    ("max_states", lambda: with_model(states={f"x{index}": 1 for index in range(100_000)})),
    ("max_parameters", lambda: with_model(parameters={f"k{index}": 1 for index in range(100_000)})),
    ("max_flows", lambda: with_rates(*[1] * 40_000)),
    ("max_observations", lambda: estimate(times=range(1, 700_000))),
    ("max_observations", lambda: estimate(times=["1900-01-01", "1900-01-02", "8900-01-01"])),
    ("max_series", lambda: estimate(copies=30_000)),
    ("max_members", lambda: estimate(method="enkf", members=10**15)),
    ("max_grid_size", lambda: estimate() | {"kind": "sweep", "grid": {f"filter.{m}": [*range(1, 999)] for m in "QR"}}),
    ("max_result_values", lambda: estimate(times=range(1, 19_000)) | {"model": MANY_STATES}),
    ("max_work", lambda: estimate() | {"integrator": {"method": "rk4", "step": 1e-300}}),
    ("max_work", lambda: estimate(times=range(1, 19_000), method="pf", members=200_000)),
]


@pytest.fixture(scope="module")
def capped(launch_for_module):
    """Past its caps the gateway gets a MemoryError, which is a 500, or is ended by the kernel."""
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("Only Linux can cap a running process")
    service = launch_for_module(scripted=True, ready=False)
    gateway = psutil.Process(service.gateway.process.pid)
    gateway.rlimit(psutil.RLIMIT_DATA, [gateway.memory_info().data + _SPARE_BYTES] * 2)
    gateway.rlimit(psutil.RLIMIT_CPU, [int(sum(gateway.cpu_times()[:2])) + _SPARE_CPU_SECONDS] * 2)
    return service


def post(service, body):
    text = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"))
    return service.client.post("/v1/jobs", content=text)


@pytest.mark.parametrize(("limit", "build"), TOO_LARGE, ids=[limit for limit, _ in TOO_LARGE])
def test_a_request_past_a_limit_is_refused_by_its_name(capped, limit, build):
    error = fault(post(capped, build()))
    assert error["limit"] == limit
    assert f"EPIKAL_{limit.upper()}" in error["fix"]


@pytest.mark.parametrize(
    "build",
    [
        lambda: estimate(values=["a"] * 1_400_000),
        lambda: estimate(times=[None] * 1_400_000, values=[1]),
        lambda: {f"k{index}": 1 for index in range(140_000)},
        lambda: {"model": "x" * 19_000_000},
    ],
)
def test_a_million_faults_within_the_limits_get_a_short_answer(capped, build):
    answer = post(capped, build())
    problem(answer, 422, "invalid_request")
    assert len(answer.content) < 10_000


@pytest.mark.parametrize(("route", "limit"), [("jobs", "max_body_bytes"), ("datasets", "max_file_bytes")])
def test_a_body_that_declares_no_length_is_cut_off_at_the_limit(capped, route, limit):
    gigabyte = (b" " * 2**20 for _ in range(1024))
    assert fault(capped.client.post(f"/v1/{route}", content=gigabyte), 413)["limit"] == limit


def test_real_use_is_below_the_limits(capped):
    fifty_years_of_days = estimate(times=range(1, 18_263))
    assert post(capped, fifty_years_of_days).status_code == 202
    assert post(capped, estimate(times=range(1, 521), method="pf", members=100_000)).status_code == 202


def test_each_organisation_has_its_own_allowance(launch):
    limits = {"max_queued_jobs": 2, "max_stored_models": 1, "max_body_bytes": 500, "max_requests_per_minute": 20}
    service = launch(scripted=True, max_wait_seconds=1, **limits)
    busy, calm = (bearer(keys.create(service.database, name, "", False)[1]) for name in ("busy", "calm"))
    hold = STABILITY | {"labels": {"do": "hold"}}

    def send(route, body, headers=busy):
        return service.client.post(f"/v1/{route}", json=body, headers=headers)

    assert send("jobs", hold, busy | {"Prefer": "wait=100000"}).status_code == 202
    full = [send("jobs", hold) for _ in range(3)][-1]
    assert (fault(full, 429)["limit"], full.headers["retry-after"]) == ("max_queued_jobs", "30")
    assert send("models", DECAY).status_code == 201
    assert fault(send("models", DECAY | {"name": "other"}))["limit"] == "max_stored_models"
    assert fault(send("jobs", "x" * 500), 413)["limit"] == "max_body_bytes"
    answers = (service.client.get("/v1/me", headers=busy) for _ in range(200))
    too_fast = next(answer for answer in answers if answer.is_error)
    assert fault(too_fast, 429)["limit"] == "max_requests_per_minute"
    assert send("jobs", hold, calm).status_code == 202


def test_the_rate_limit_lets_a_caller_back_in_when_it_said_it_would():
    now = 0
    limit = RateLimit(6, lambda: now)
    now = 1_000
    for _ in range(6):
        limit.spend("ours")
    with pytest.raises(Refusal) as refusal:
        limit.spend("ours")
    assert refusal.value.headers == {"Retry-After": "10"}
    now += 10
    limit.spend("ours")
    with pytest.raises(Refusal):
        limit.spend("ours")
