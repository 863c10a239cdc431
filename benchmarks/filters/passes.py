"""One forward pass, with means and deviations. The contenders take turns, and each one's median time counts."""

import time
from statistics import median

import numpy as np

from benchmarks.filters import with_filterpy, with_jax, with_numpy, workload
from benchmarks.filters.workload import MEMBERS, NAMES, WEEKS
from models import runner

# The largest gap between two filters' means, in standard deviations: rounding, or the noise of an ensemble.
AGREEMENT = {"ekf": 1e-6, "ukf": 1e-6, "enkf": 0.5, "pf": 0.5}
ROUNDS = {"ekf": 15, "ukf": 15, "enkf": 5, "pf": 3}
SECONDS_FOR_ONE_PEER = 10
COMPARED = ["Ih", "Iv", "log_beta"]


def ours(counts, method):
    """The job's own `filter_seconds`, and its estimates."""
    result = runner.run(workload.request(counts, method, MEMBERS.get(method))).result
    bands = [result["states"][name]["filtered"] for name in COMPARED[:-1]] + [result["parameters"]["log_beta"]["path"]]
    means, sds = (np.array([band[figure] for band in bands]).T for figure in ("mean", "sd"))
    return result["timings"]["filter_seconds"], workload.Pass(means, sds)


def require_agreement(name, method, mine, theirs):
    columns = [NAMES.index(each) for each in COMPARED]
    gaps = np.abs([theirs.means[:, columns] - mine.means, theirs.sds[:, columns] - mine.sds]) / mine.sds
    if not gaps.max() < AGREEMENT[method]:
        raise SystemExit(f"{name} and epikal disagree on {method} by {gaps.max():.2g} standard deviations")


def against_peers():
    counts = workload.weekly_counts(WEEKS)
    peers = {
        "JAX": with_jax.by_hand(),
        "dynamax": with_jax.DYNAMAX,
        "NumPy": with_numpy.FILTERS,
        "FilterPy": with_filterpy.FILTERS,
    }
    yield ["Pass", "epikal", *(f"{name}, times slower" for name in peers), "Target"]
    for method, rounds in ROUNDS.items():
        contenders = {name: filters[method] for name, filters in peers.items() if method in filters}
        for name in contenders.keys() & {"JAX", "dynamax"}:
            contenders[name](counts, MEMBERS.get(method))
        seconds = {name: [] for name in ("epikal", *contenders)}
        for _ in range(rounds):
            taken, mine = ours(counts, method)
            seconds["epikal"].append(taken)
            for name, peer in contenders.items():
                if sum(seconds[name]) < SECONDS_FOR_ONE_PEER:
                    started = time.perf_counter()
                    theirs = peer(counts, MEMBERS.get(method))
                    seconds[name].append(time.perf_counter() - started)
                    require_agreement(name, method, mine, theirs)
        own = median(seconds["epikal"])
        ratios = (f"{median(seconds[name]) / own:,.1f}" if name in seconds else "" for name in peers)
        target = "JAX 3" + {"ekf": ", FilterPy 70", "ukf": ", FilterPy 70", "enkf": ", FilterPy 50"}.get(method, "")
        yield [workload.title(method), f"{own * 1e3:.3g} ms", *ratios, target]
