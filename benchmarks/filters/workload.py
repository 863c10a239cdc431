"""Ten years of weekly dengue counts: five states, log transmission as a random walk, and a counter of cases."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from models.catalogue import built_in

N_H, N_V, MU_H, MU_V, GAMMA_H, BETA_V = 1e6, 2e6, 0.00004, 0.1, 0.14, 0.1
LOG_BETA = math.log(0.08)
NAMES = ["Sh", "Ih", "Rh", "Sv", "Iv", "log_beta"]
START = np.array([N_H - 200, 200, 0, N_V - 400, 400, LOG_BETA, 0])
P0 = np.diag([100.0, 100.0, 100.0, 100.0, 100.0, 0.01, 0.0])
Q = np.diag([0, 0, 0, 0, 0, 0.05**2, 0])
R = 30.0**2
WALK, COUNTER = 5, 6
WEEKS, STEPS_A_WEEK = 520, 7
MEMBERS = {"enkf": 1_000, "pf": 10_000}

_novelty = count(1)


@dataclass(frozen=True)
class Pass:
    """What every contender must give."""

    means: np.ndarray
    sds: np.ndarray


def slopes(sh, ih, rh, sv, iv, beta, _counter=None):
    """Works on floats, and on arrays of NumPy or JAX."""
    cases, bitten = beta * iv * sh / N_H, BETA_V * sv * ih / N_H
    people = MU_H * N_H - cases - MU_H * sh, cases - (MU_H + GAMMA_H) * ih, GAMMA_H * ih - MU_H * rh
    return *people, MU_V * N_V - bitten - MU_V * sv, bitten - MU_V * iv, 0 * beta, cases


def rk4_day(x, derivative):
    k1 = derivative(x)
    k2 = derivative(x + k1 / 2)
    k3 = derivative(x + k2 / 2)
    k4 = derivative(x + k3)
    return x + (k1 + 2 * k2 + 2 * k3 + k4) / 6


def week(x):
    """A column for each member. The exponential is taken once a week."""
    moving = np.array(x)
    moving[WALK], moving[COUNTER] = np.exp(x[WALK]), 0
    for _ in range(STEPS_A_WEEK):
        moving = rk4_day(moving, lambda point: np.array(slopes(*point)))
    moving[WALK] = x[WALK]
    return moving


def week_of_one(x):
    """For a single vector, Python's floats are many times faster than NumPy's."""
    moving = [*x[:WALK].tolist(), math.exp(x[WALK]), 0.0]
    for _ in range(STEPS_A_WEEK):
        k1 = slopes(*moving)
        k2 = slopes(*[value + slope / 2 for value, slope in zip(moving, k1, strict=False)])
        k3 = slopes(*[value + slope / 2 for value, slope in zip(moving, k2, strict=False)])
        k4 = slopes(*[value + slope for value, slope in zip(moving, k3, strict=False)])
        stages = zip(moving, k1, k2, k3, k4, strict=False)
        moving = [value + (a + 2 * (b + c) + d) / 6 for value, a, b, c, d in stages]
    moving[WALK] = x[WALK]
    return np.array(moving)


def week_with_jacobian(x):
    """The vector and its sensitivities move together, as the columns of one matrix."""
    jacobian = np.zeros((len(x), len(x)))
    jacobian[2, 1:3] = GAMMA_H, -MU_H

    def derivative(both):
        sh, ih, _, sv, iv, beta, _ = point = both[:, 0].tolist()
        by_sh, by_iv, by_beta = beta * iv / N_H, beta * sh / N_H, iv * sh / N_H
        by_ih, by_sv = BETA_V * sv / N_H, BETA_V * ih / N_H
        jacobian[0] = -by_sh - MU_H, 0, 0, 0, -by_iv, -by_beta, 0
        jacobian[1] = by_sh, -MU_H - GAMMA_H, 0, 0, by_iv, by_beta, 0
        jacobian[3] = 0, -by_ih, 0, -by_sv - MU_V, 0, 0, 0
        jacobian[4] = 0, by_ih, 0, by_sv, -MU_V, 0, 0
        jacobian[6] = by_sh, 0, 0, 0, by_iv, by_beta, 0
        change = jacobian @ both
        change[:, 0] = slopes(*point)
        return change

    both = np.column_stack([x, np.eye(len(x))])
    both[WALK, 0] = both[WALK, 1 + WALK] = math.exp(x[WALK])
    both[COUNTER] = 0
    for _ in range(STEPS_A_WEEK):
        both = rk4_day(both, derivative)
    both[WALK, 0], both[WALK, 1 + WALK] = x[WALK], 1
    return both[:, 0], both[:, 1:]


def weekly_counts(weeks):
    """A seasonal epidemic. Transmission leans against the count, so that it lasts however many weeks are asked for."""
    random, x, counts = np.random.default_rng(2026), START.copy(), []
    for index in range(weeks):
        pull = 0.1 * math.log(max(x[COUNTER], 1.0) / 70) if index else 0.0
        x[WALK] = LOG_BETA + 0.15 * math.sin(math.tau * index / 52) - pull - math.log(x[0] / N_H)
        x = week_of_one(x)
        counts.append(round(x[COUNTER] + random.normal(0, math.sqrt(R))))
    return np.array(counts, dtype=float)


def title(method):
    name = {"ekf": "EKF", "ukf": "UKF", "enkf": "EnKF", "pf": "Particles"}[method]
    return f"{name}, {MEMBERS[method]:,}" if method in MEMBERS else name


def request(counts, method, members=None):
    model = built_in("dengue_sir_si").model_dump(mode="json", exclude_none=True)
    model["parameters"] |= {"log_beta": LOG_BETA, "beta_h": "exp(log_beta)"}
    return {
        "model": model,
        "parameters": {"N_h": N_H, "N_v": N_V, "mu_v": MU_V, "gamma_h": GAMMA_H, "beta_v": BETA_V},
        "initial_state": dict(zip(NAMES[:WALK], START.tolist(), strict=False)),
        "observations": {
            "times": [7 * (index + 1) for index in range(len(counts))],
            "series": [{"of": "cases", "values": counts.tolist()}],
        },
        "estimate": {"log_beta": {}},
        "integrator": {"method": "rk4", "step": 7 / STEPS_A_WEEK},
        "filter": {
            "method": method,
            "members": members,
            "P0": dict(zip(NAMES, np.diag(P0).tolist(), strict=False)),
            "Q": {"log_beta": float(Q[WALK, WALK])},
            "R": R,
        },
        "seed": 1,
    }


def unfamiliar(request):
    """The same request, on a model whose every rate differs in its twelfth digit from any before."""
    factor = 1 + 1e-12 * next(_novelty)
    flows = [flow | {"rate": f"({flow['rate']}) * {factor!r}"} for flow in request["model"]["flows"]]
    return request | {"model": request["model"] | {"flows": flows}}
