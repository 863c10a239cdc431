"""Whatever a job can produce can be shown."""

import pytest

DECAY = {"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": "-k * x"}}
STILL = {"states": {"x": 0}, "equations": {"x": "0"}}
NOISE = {"method": "ekf", "P0": 1, "Q": 1, "R": 1}
CHAIN = {
    "states": {f"x{index}": 1 for index in range(30)},
    "flows": [{"from": f"x{index}", "to": f"x{index + 1}", "rate": f"x{index}"} for index in range(29)],
}


def seen(values, times=None, of="x"):
    return {"times": times or list(range(1, len(values) + 1)), "series": [{"of": of, "values": values}]}


def estimate(observations, **more):
    return {"model": DECAY, "filter": NOISE, "observations": observations} | more


REQUESTS = {
    "one observation": estimate(seen([1], ["2020-01-01"]), forecast={"horizon": 1}),
    "negative values, the last one missing": estimate(seen([-5, 3, None]), forecast={}),
    "huge values": estimate(seen([1e90, 2e90, 3e90])),
    "centuries": estimate(seen([1, 2, 3], ["1900", "2000", "2100"])),
    "a long series": estimate(seen([index % 7 for index in range(5_000)]), forecast={"horizon": 400}),
    "no cases": {"model": "sir", "observations": seen([0] * 8, of="cases"), "forecast": {}},
    "a backtest of nothing": {"kind": "backtest", "model": "sir", "observations": seen([0] * 8, of="cases")},
    "one time": {"kind": "simulate", "model": STILL, "times": [0]},
    "many states": {"kind": "simulate", "model": CHAIN, "times": [0, 1]},
    "undefined values": {"kind": "simulate", "model": DECAY | {"derived": {"y": "log(-x)"}}, "times": [0, 1]},
    "no equilibrium": {"kind": "stability", "model": {"states": {"x": 0}, "equations": {"x": "1"}}},
    "a scan without R0": {"kind": "stability", "model": DECAY, "scan": {"parameter": "k", "from": 1, "to": 2}},
    "no error at any step": {"kind": "discretization", "model": STILL, "steps": [1, 2], "times": [2]},
    "every step diverges": {"kind": "discretization", "model": DECAY, "steps": [5, 10], "times": [50, 5000]},
    "paths that meet": {"kind": "perturbation", "model": DECAY, "perturb": {"x": 1e-9}, "duration": 1e4},
    "one run of one period": {
        "kind": "twin",
        "model": DECAY,
        "filter": NOISE,
        "observe": ["x"],
        "periods": 1,
        "runs": 1,
    },
    "one cell": estimate(seen([1, 2]), kind="sweep", grid={"filter.Q": [{"x": 1}]}),
    "a failed cell": estimate(seen([1, 2]), kind="sweep", grid={"parameters.k": [1, -1e6], "filter.R": [1, 2]}),
    "many cells": estimate(seen([1, 2]), kind="sweep", grid={"filter.Q": [*range(1, 41)], "filter.R": [1, 2, 3]}),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_it_has_a_report_of_a_size_to_mail(embedded, name):
    job, _ = embedded.run(REQUESTS[name])
    report = embedded.client.get(f"/v1/jobs/{job['id']}/report")
    assert report.status_code == 200, embedded.log[-3000:]
    assert '<section class="answer' in report.text and len(report.content) < 3_000_000
