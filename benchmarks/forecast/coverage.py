"""How often the 95% intervals for parameters and Rt hold the truth, on synthetic epidemics."""

import argparse
from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.synthetic import DESIGNS, Trial


def held(trial: Trial) -> dict[str, tuple[float, float]]:
    """For each quantity, whether its interval held the truth, and whether it was called identifiable."""
    result = result_of(trial.request | {"seed": 1})
    found = {}
    for name, truth in trial.parameters.items():
        estimate = result["parameters"][name]
        found[f"`{name}`"] = estimate["lower"] <= truth <= estimate["upper"], estimate["identifiable"]
    inside = (result["rt"]["lower"] <= trial.rt) & (trial.rt <= result["rt"]["upper"])
    return found | {"Rt, at all times": (inside.mean(), np.nan), "Rt, latest": (inside[-1], np.nan)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="epidemics of each design")
    runs = parser.parse_args().runs
    threadpool_limits(1)
    rows = []
    for design in DESIGNS:
        outcomes = defaultdict(list)
        for run in range(runs):
            for name, outcome in held(design(np.random.default_rng([2026, run]))).items():
                outcomes[name].append(outcome)
        for index, (name, each) in enumerate(outcomes.items()):
            covered, pinned = np.mean(each, axis=0)
            label = "" if index else design.__doc__
            rows.append([label, name, f"{covered:.2f}", "" if np.isnan(pinned) else f"{pinned:.2f}"])
    print(table(["Design", "Quantity", "95% interval covers", "Called identifiable"], rows))
    print(f"Target: at least 0.90. {runs} epidemics of each design.")


if __name__ == "__main__":
    main()
