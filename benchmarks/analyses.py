"""The published twin experiment and the 24-cell dengue sweep, as whole jobs, beside FilterPy doing the same work.

Run with `python -m benchmarks.analyses`. Times are CPU seconds on one core, the least of three.
"""

import json
import time
from itertools import product
from pathlib import Path

import numpy as np
from filterpy.kalman import EnsembleKalmanFilter, ExtendedKalmanFilter

from models import runner
from models.jobs.stability import stability_report
from models.kinds import read_request

EXAMPLES = Path(__file__).parents[1] / "examples"
TARGET_SECONDS = 3


def timed(work, repeats=3):
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        answer = work()
        seconds.append(time.process_time() - started)
    return min(seconds), answer


def filterpy_twin(request):
    """The mean RMSE of A."""
    model, h, random = read_request(request).build_model(), request["period"], np.random.default_rng(1)
    p, noise = model.parameters, request["filter"]
    bite, feed, treat = p["b"] * p["p_h"] / p["N_h"], p["b"] * p["p_v"] / p["N_h"], p["alpha"] * p["n"] / p["N_h"]
    mu, nu, delta = p["mu_h"], p["mu_v"], p["delta"]

    def step(x):
        sh, a, k, sv, iv = x
        cases, treated, fed = bite * iv * sh, treat * a * k, feed * sv * a
        people = [p["R_h"] + treated - cases - mu * sh, cases - treated - (delta + mu) * a, delta * a - mu * k]
        return x + h * np.array([*people, p["R_v"] - fed - nu * sv, fed - nu * iv])

    def jacobian(x):
        sh, a, k, sv, iv = x
        slopes = [
            [-bite * iv - mu, treat * k, treat * a, 0, -bite * sh],
            [bite * iv, -treat * k - delta - mu, -treat * a, 0, bite * sh],
            [0, delta, -mu, 0, 0],
            [0, -feed * sv, 0, -feed * a - nu, 0],
            [0, feed * sv, 0, feed * a, -nu],
        ]
        return np.eye(5) + h * np.array(slopes)

    class Filter(ExtendedKalmanFilter):
        def predict_x(self, u=0):
            self.x = step(self.x)

    start, sensor = np.array([model.initial_state[name] for name in ("Sh", "A", "K", "Sv", "Iv")]), np.eye(5)[1:2]
    errors = np.empty((request["runs"], request["periods"]))
    for run in errors:
        ekf, truth = Filter(5, 1), start
        ekf.x, ekf.P, ekf.Q, ekf.R = (
            start.copy(),
            noise["P0"] * np.eye(5),
            noise["Q"] * np.eye(5),
            noise["R"] * np.eye(1),
        )
        for period in range(len(run)):
            truth = step(truth) + random.normal(0, noise["Q"] ** 0.5, 5)
            ekf.F = jacobian(ekf.x)
            ekf.predict()
            ekf.update(truth[1:2] + random.normal(0, noise["R"] ** 0.5), lambda _: sensor, lambda x: x[1:2])
            run[period] = ekf.x[1] - truth[1]
    return np.sqrt((errors**2).mean(axis=1)).mean()


def filterpy_sweep(request):
    """The one-step RMSE of Sh in the last cell."""
    np.random.seed(1)
    mu, nu, beta, gamma = (request["model"]["parameters"][name] for name in ("mu_h", "mu_v", "beta_h", "gamma_h"))
    slopes = [
        [0, mu, mu, 0, -mu * beta],
        [0, -mu - gamma, 0, 0, beta],
        [0, gamma, -mu, 0, 0],
        [0, 0, 0, -nu, -nu],
        [0, 0, 0, beta, -mu],
    ]
    transition = np.eye(5) + request["integrator"]["step"] * np.array(slopes)
    start = np.array([request["model"]["states"][name] for name in ("Sh", "Ih", "Rh", "Sv", "Iv")], dtype=float)
    counts = np.array([series["values"] for series in request["observations"]["series"]], dtype=float).T
    for r, q, members in product(*(values for _, values in sorted(request["grid"].items()))):
        enkf = EnsembleKalmanFilter(start, r * np.eye(5), 3, 1, members, lambda x: x[:3], lambda x, _: transition @ x)
        enkf.Q, enkf.R, errors = q * np.eye(5), r * np.eye(3), []
        for observed in counts:
            enkf.predict()
            errors.append(enkf.x[0] - observed[0])
            enkf.update(observed)
    return np.sqrt(np.mean(np.square(errors)))


JOBS = [
    ("Twin, 1,000 EKF runs", "twin_filariasis", filterpy_twin, lambda result: result["rmse"]["A"]["mean"]),
    (
        "Sweep, 24 EnKF cells",
        "sweep_east_java_dengue",
        filterpy_sweep,
        lambda result: result["rows"][-1]["metrics"]["Sh"]["one_step"]["rmse"],
    ),
]


def main():
    runner.prepare({"kind": "stability"})
    print("| Job | epikal, s | Target, s | FilterPy, s | Times as fast |\n|---|---|---|---|---|")
    for title, example, peer, figure in JOBS:
        request = json.loads((EXAMPLES / f"{example}.json").read_text())
        ours, outcome = timed(lambda request=request: runner.run(request))
        theirs, expected = timed(lambda request=request, peer=peer: peer(request))
        np.testing.assert_allclose(figure(outcome.result), expected, rtol=0.03)
        print(f"| {title} | {ours:.2f} | under {TARGET_SECONDS} | {theirs:.1f} | {theirs / ours:.0f} |")
    model = read_request({"kind": "stability", "model": "dengue"}).build_model()
    seconds, _ = timed(lambda: stability_report(model), repeats=50)
    print(f"\nThe stability report in an estimate on `dengue` (7 states) takes {1e3 * seconds:.1f} ms.")


if __name__ == "__main__":
    main()
