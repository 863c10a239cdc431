"""What ten times the periods, reports, events or pooled places cost an automatic estimate, on made-up counts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.forecast.jobs import result_of, table
from benchmarks.service.common import cost_of
from models import runner
from tests.support.counts import dated, seasonal_counts
from tests.support.reports import delayed, observed

LONGEST_DELAY = 30
Work = Callable[[], object]


def periods(weeks: int) -> Work:
    return partial(result_of, {"model": "dengue", "observations": dated(seasonal_counts(weeks)), "forecast": {}})


def reports(count: int) -> Work:
    """Each day's cases come in over a month."""
    days = count // LONGEST_DELAY
    rows = delayed(seasonal_counts(days, 2_000), np.full(LONGEST_DELAY, 1 / LONGEST_DELAY), days_apart=1)
    return partial(result_of, {"model": "covid19", "observations": observed(rows, days, 1), "forecast": {}})


def events(count: int) -> Work:
    """Over the same two years."""
    treatment = {"at": np.linspace(1, 720, count).tolist(), "set": {"I": "0.999 * I", "R": "R + 0.001 * I"}}
    counts = {"times": list(range(7, 735, 7)), "series": [{"values": seasonal_counts(104)}]}
    return partial(result_of, {"model": "influenza", "observations": counts, "events": [treatment], "forecast": {}})


def places(count: int) -> Work:
    """The pooling stage alone, since each place's own job is the same however many there are."""
    requests = [
        (str(seed), {"model": "dengue", "observations": dated(seasonal_counts(260, seed=seed)), "forecast": {}})
        for seed in range(count)
    ]
    return lambda: list(runner.pool(requests, lambda _: None))


def main() -> None:
    runner.warm_up()
    rows = []
    for make, size in ((periods, 260), (reports, 6_000), (events, 200), (places, 52)):
        small, large = np.array([cost_of(make(size)), cost_of(make(10 * size))])
        rows.append([f"{make.__name__.title()}, from {size:,}", *large.tolist(), *(large / small).tolist()])
    print(table(["Ten times the", "CPU seconds", "Peak MB", "Time, times", "Memory, times"], rows))


if __name__ == "__main__":
    main()
