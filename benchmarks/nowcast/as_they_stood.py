"""Forecasts from the reports that had arrived, beside those that the finished counts would have given."""

import argparse
import sys
from datetime import date, timedelta

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import table
from benchmarks.forecast.series import DATA
from benchmarks.nowcast.reports import History
from models import runner
from models.forecasting.scoring import weighted_interval_score
from models.schema.forecast import LOWER, UPPER

ORIGINS = 30
SERIES = {
    "Puerto Rico": ("dengue_puerto_rico", "dengue", 7),
    "Germany": ("covid_hosp_germany", "covid19", 1),
    "Mpox": ("mpox_nyc", "seir", 1),
}
# The last periods of a file are still filling, so they are no truth.
UNFINISHED = {"Puerto Rico": 8, "Germany": 40, "Mpox": 10}


def held(quantiles: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    return (quantiles[..., LOWER] <= outcomes) & (outcomes <= quantiles[..., UPPER])


def measure(history: History, unfinished: int) -> list:
    times, finals, horizon = history.times, np.array(history.finals), 14 if history.days == 1 else 4
    errors, forecasts, nowcasts, trends = [], [], [], []
    for origin in np.linspace(len(times) // 3, len(times) - 1 - horizon - unfinished, ORIGINS).round().astype(int):
        end = (date.fromisoformat(times[origin]) + timedelta(days=history.days - 1)).isoformat()
        stood, finished = (runner.run(history.request(times[: origin + 1], each, forecast={})) for each in (end, None))
        outcomes = finals[origin + 1 : origin + 1 + horizon]
        made = np.array([each.result["forecast"]["cases"]["quantiles"] for each in (stood, finished)])
        errors.append(weighted_interval_score(made, outcomes).mean(axis=1))
        forecasts += held(made[0], outcomes).tolist()
        latest = np.array(stood.result["nowcast"]["cases"]["quantiles"][-horizon:])
        nowcasts += held(latest, finals[origin + 1 - len(latest) : origin + 1]).tolist()
        trends += [stood.summary["trend"]] * (finished.summary["trend"] == "growing")
    ours, ideal = np.mean(errors, axis=0)
    counts = len(trends), trends.count("growing"), trends.count("shrinking")
    return [float(ours / ideal), float(np.mean(forecasts)), float(np.mean(nowcasts)), *counts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="*", default=list(SERIES))
    names = parser.parse_args().series
    if not DATA.is_dir():
        sys.exit(f"Skipped: the reports are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    rows = [[name, *measure(*History.read(*SERIES[name]).values(), UNFINISHED[name])] for name in names]
    header = ["Series", "WIS over finished counts'", "Forecasts' 95% cover", "Nowcasts' 95% cover"]
    print(table([*header, "Growing, when finished", "Said growing", "Said shrinking"], rows))
    print(f"Geometric mean: {np.exp(np.mean(np.log([row[1] for row in rows]))):.2f}. Target: at most 1.5.")


if __name__ == "__main__":
    main()
