"""Runs jobs in this process, and writes small models in few words."""

import json
from pathlib import Path

import pytest

from models import runner
from models.errors import InvalidRequest
from models.kinds import check_request
from models.limits import Limits

ROOT = Path(__file__).parents[2]


def analyse(kind, model, progress=lambda _: None, **fields):
    request = {"kind": kind, "model": model, **fields}
    check_request(request, Limits())
    return runner.run(request, progress).result


def refusal(kind, model, **fields):
    with pytest.raises(InvalidRequest) as refused:
        check_request({"kind": kind, "model": model, **fields}, Limits())
    return refused.value.problems[0]


def example(name):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text())


def codes(notes):
    return {note["code"] for note in notes}


def compartments(states, parameters, infected, *flows, **fields):
    """A flow is written `S -> I: rate`, with `=>` for an infection, and nothing on one side for a birth or a death."""
    written = []
    for flow in flows:
        ends, rate = flow.split(":")
        source, target = (end.strip() or None for end in ends.replace("=>", "->").split("->"))
        written.append({"from": source, "to": target, "rate": rate, "infection": "=>" in ends})
    return {"states": states, "parameters": parameters, "infected": infected.split(), "flows": written, **fields}


def equations(**terms):
    """Each state is given as its initial value and its derivative."""
    return {
        "states": {name: start for name, (start, _) in terms.items()},
        "equations": {name: term for name, (_, term) in terms.items()},
    }


def lorenz(rho=28):
    return equations(x=(1, "10 * (y - x)"), y=(1, f"x * ({rho} - z) - y"), z=(1, "x * y - 8 / 3 * z"))


def closed_sir(beta, *more_flows, recovered=0):
    flows = ["S => I: beta * S * I / N", "I -> R: gamma * I", *more_flows]
    states = {"S": 990, "I": 10, "R": recovered}
    return compartments(states, {"beta": beta, "gamma": 0.5}, "I", *flows, derived={"N": "S + I + R"})
