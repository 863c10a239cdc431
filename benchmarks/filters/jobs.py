"""Whole jobs: what they add to a pass, what a new model costs, and how they grow."""

import time
import tracemalloc
from statistics import median

import jax

from benchmarks.filters import with_jax, workload
from benchmarks.filters.workload import MEMBERS, WEEKS
from models import runner

METHODS = ("ekf", "ukf", "enkf", "pf")


def timed(request):
    """From the JSON request to the JSON result."""
    started = time.perf_counter()
    result = runner.run(request).result
    return time.perf_counter() - started, result["timings"]["filter_seconds"]


def medians(request, repeats):
    return [median(column) for column in zip(*(timed(request) for _ in range(repeats)), strict=True)]


def whole_jobs():
    counts = workload.weekly_counts(WEEKS)
    yield ["Whole job", "Time", "Over 3 passes + 20 ms (target: at most 1)"]
    for method in METHODS:
        whole, one_pass = medians(workload.request(counts, method, MEMBERS.get(method)), 5 if method in MEMBERS else 21)
        yield [workload.title(method), f"{whole * 1e3:.3g} ms", f"{whole / (3 * one_pass + 0.02):.2f}"]


def first_jobs():
    """A number written into a rate makes each request a model that this process has never met."""
    counts = workload.weekly_counts(WEEKS)
    yield ["New model", "First job", "JAX's compile", "Ratio (target: under 0.5)"]
    for method in ("ekf", "ukf", "enkf"):
        members, ours, theirs = MEMBERS.get(method), [], []
        for _ in range(3):
            ours.append(timed(workload.unfamiliar(workload.request(counts, method, members)))[0])
            jax.clear_caches()
            peer, clock = with_jax.by_hand()[method], [time.perf_counter()]
            for _ in range(2):
                peer(counts, members)
                clock.append(time.perf_counter())
            theirs.append((clock[1] - clock[0]) - (clock[2] - clock[1]))
        first, compiling = median(ours), median(theirs)
        yield [workload.title(method), f"{first * 1e3:.0f} ms", f"{compiling * 1e3:.0f} ms", f"{first / compiling:.2f}"]


def peak_bytes(request):
    tracemalloc.start()
    runner.run(request)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    short, long = workload.weekly_counts(WEEKS), workload.weekly_counts(10 * WEEKS)
    pairs = {
        "Observations, EKF": [(short, "ekf"), (long, "ekf")],
        "Observations, EnKF": [(short, "enkf", 1_000), (long, "enkf", 1_000)],
        "Members, EnKF from 1,000": [(short, "enkf", 1_000), (short, "enkf", 10_000)],
        "Particles from 10,000": [(short, "pf", 10_000), (short, "pf", 100_000)],
    }
    yield ["Ten times the", "Time (target: at most 12)", "Peak allocation (at most 12)"]
    for title, sizes in pairs.items():
        small, large = (workload.request(*size) for size in sizes)
        slower = median(timed(large)[0] / timed(small)[0] for _ in range(3))
        yield [title, f"{slower:.1f}", f"{peak_bytes(large) / peak_bytes(small):.1f}"]
