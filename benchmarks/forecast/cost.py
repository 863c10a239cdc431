"""The cost of one automatic fit of 520 weeks with its forecast, in passes of FilterPy's EKF over the same counts."""

import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

from benchmarks.filters import with_filterpy, workload
from benchmarks.forecast.jobs import result_of, table
from models import runner

WEEKS, ROUNDS, TARGET = 520, 5, 20


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    runner.warm_up()
    counts = workload.weekly_counts(WEEKS)
    times = [(date(2015, 1, 5) + timedelta(weeks=week)).isoformat() for week in range(WEEKS)]
    observations = {"times": times, "series": [{"of": "cases", "values": counts.tolist()}]}
    rows = []
    for model in ("dengue", "malaria", "influenza", "covid19"):
        request = {"model": model, "population": workload.N_H, "observations": observations, "forecast": {}, "seed": 1}
        contenders = partial(result_of, request), partial(with_filterpy.extended, counts, None)
        ours, theirs = map(min, zip(*([cpu_seconds(each) for each in contenders] for _ in range(ROUNDS)), strict=True))
        rows.append([f"`{model}`", ours, theirs, f"{ours / theirs:.1f}", f"at most {TARGET}"])
    print(table(["Model", "Whole job (s)", "One FilterPy pass (s)", "Passes", "Target"], rows))


if __name__ == "__main__":
    main()
