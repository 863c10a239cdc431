"""The FluSight hub's task, from the counts as they stood on each date, beside the hub's own ensemble and baseline."""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA
from models.forecasting.scoring import score

HUB, HORIZON, SEASONS = DATA / "hub", 4, ("2023-24", "2024-25")
Task = tuple[str, str]
"""A reference date and a location."""


def rows_of(name: str) -> Iterator[dict[str, str]]:
    with (HUB / name).open(encoding="utf-8") as file:
        yield from csv.DictReader(file)


def shifted(day: str, days: int) -> str:
    return (date.fromisoformat(day) + timedelta(days=days)).isoformat()


def hub_forecasts(team: str) -> dict[Task, np.ndarray]:
    entries = defaultdict(list)
    for season in SEASONS:
        for row in rows_of(f"FluSight-{team}_{season}.csv"):
            entry = int(row["horizon"]), float(row["output_type_id"]), float(row["value"])
            entries[row["reference_date"], row["location"]].append(entry)
    return {task: np.array(sorted(each))[:, 2].reshape(HORIZON, -1) for task, each in entries.items()}


def requests() -> dict[Task, dict]:
    """Each from the snapshot of a week before its reference date. The hub names a week by its last day."""
    populations = {row["location"]: float(row["population"]) for row in rows_of("locations.csv")}
    counts = defaultdict(dict)
    for row in rows_of("truth_vintages.csv"):
        counts[shifted(row["snapshot"], 7), row["location"]][row["date"]] = float(row["value"])
    found = {}
    for (reference, location), known in counts.items():
        weeks = sorted({*known, shifted(reference, -7)})
        series = [{"of": "cases", "values": [known.get(week) for week in weeks]}]
        found[reference, location] = {
            "model": "influenza",
            "population": populations[location],
            "observations": {"times": [shifted(week, -6) for week in weeks], "series": series},
            "forecast": {"horizon": HORIZON},
            "seed": 1,
        }
    return found


def outcomes(tasks: list[Task]) -> np.ndarray:
    truth = {(row["date"], row["location"]): float(row["value"]) for row in rows_of("truth_latest.csv")}
    return np.array([[truth[shifted(day, 7 * step), place] for step in range(HORIZON)] for day, place in tasks])


def row_of(name: str, tasks: list[Task], quantiles: np.ndarray, baseline: np.ndarray, observed: np.ndarray) -> list:
    places = np.array([place for _, place in tasks])
    by_place = [score(*(each[places == place] for each in (quantiles, baseline, observed))) for place in set(places)]
    pooled, ratios = score(quantiles, baseline, observed), [each.relative_wis for each in by_place]
    return [name, float(np.exp(np.mean(np.log(ratios)))), pooled.relative_wis, pooled.coverage_95, pooled.coverage_50]


def main() -> None:
    if not HUB.is_dir():
        sys.exit(f"Skipped: the hub's files are other people's data, and are not in {HUB}.")
    threadpool_limits(1)
    baseline, ensemble, asked = hub_forecasts("baseline"), hub_forecasts("ensemble"), requests()
    tasks = sorted(baseline.keys() & ensemble.keys() & asked.keys())
    forecasts = {
        "Default forecast": [result_of(asked[task])["forecast"]["cases"]["quantiles"] for task in tasks],
        "FluSight ensemble": [ensemble[task] for task in tasks],
    }
    reference, observed = np.array([baseline[task] for task in tasks]), outcomes(tasks)
    rows = [row_of(name, tasks, np.array(each), reference, observed) for name, each in forecasts.items()]
    print(table(["Forecaster", "Relative WIS, mean over places", "Pooled", "95% covers", "50% covers"], rows))
    print(f"Target: at most 0.72. {len(tasks)} forecasts, against the hub's baseline, scored on the revised counts.")


if __name__ == "__main__":
    main()
