"""The German nowcast hub's targets and the CDC's COVID-19 hub's, each from the reports of its date."""

import argparse
import csv
import sys
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA
from benchmarks.nowcast.reports import History
from models.forecasting.scoring import weighted_interval_score
from models.schema.forecast import LEVELS, LOWER, UPPER

GERMAN_LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
FEWEST_WEEKS = 12


def shifted(day: str, days: int) -> str:
    return (date.fromisoformat(day) + timedelta(days=days)).isoformat()


def grouped(path: str, *keys: str) -> dict[tuple[str, ...], list[dict[str, str]]]:
    groups = defaultdict(list)
    with (DATA / path).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            groups[tuple(row[key] for key in keys)].append(row)
    return groups


def germany(stride: int) -> str:
    """Sums of seven days, from the joint draws."""
    [history] = History.read("covid_hosp_germany", "covid19", 1).values()
    times, scores = history.times, []
    for (today,), targets in sorted(grouped("delays/germany_hub_targets.csv", "forecast_date").items())[::stride]:
        known = times[: times.index(today) + 1]
        result = result_of(history.request(known, today))
        filling = np.array(result["samples"]["cases"]["values"])
        draws = np.tile(result["series"]["cases"]["observed"], (len(filling), 1))
        draws[:, -filling.shape[1] :] = filling
        for target in targets:
            end, truth = known.index(target["target_end_date"]) + 1, float(target["truth_40d"])
            sums = np.quantile(draws[:, end - 7 : end].sum(axis=1), GERMAN_LEVELS)
            score = weighted_interval_score(sums, np.array(truth), GERMAN_LEVELS)
            scores.append([score, sums[0] <= truth <= sums[-1], abs(float(target["frozen"]) - truth)])
    header = ["Targets", "Mean WIS (target 115)", "95% covers", "At face value"]
    return table(header, [[len(scores), *np.mean(scores, axis=0).tolist()]])


def cdc(stride: int) -> str:
    histories, scores = History.read("covidhub_us", "covid19", 7), defaultdict(list)
    made = sorted(grouped("hub/covid_hub_forecasts.csv", "place", "reference_date").items())
    for (place, today), rows in made[::stride]:
        as_of = shifted(today, -1)
        times = sorted({time for time, reported, _ in histories[place].rows if reported <= as_of})
        if len(times) < FEWEST_WEEKS or times[-1] != shifted(today, -7):
            continue
        forecast = result_of(histories[place].request(times, as_of, forecast={}))["forecast"]["cases"]
        theirs = {(row["model"], row["target_end_date"]): row for row in rows if row["truth"]}
        for time, ours in zip(forecast["times"], forecast["quantiles"], strict=True):
            if ("baseline", time) in theirs and ("ensemble", time) in theirs:
                others = [[float(theirs[who, time][f"q{q:g}"]) for q in LEVELS] for who in ("ensemble", "baseline")]
                truth = float(theirs["baseline", time]["truth"])
                found = weighted_interval_score(np.array([ours, *others]), np.array(truth))
                scores[place].append([*found, ours[LOWER] <= truth <= ours[UPPER], time == today])
    means = np.array([np.mean(each, axis=0) for each in scores.values()])
    relative = np.exp(np.log(means[:, :2] / means[:, 2:3]).mean(axis=0)).tolist()
    count = int(sum(row[-1] for each in scores.values() for row in each))
    header = ["Forecasts", "Relative WIS (target 0.84)", "The hub's ensemble", "95% covers"]
    return table(header, [[count, *relative, float(means[:, 3].mean())]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hub", choices=["germany", "cdc"])
    parser.add_argument("--stride", type=int, default=1, help="take only every so many dates")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"Skipped: the reports are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    print({"germany": germany, "cdc": cdc}[arguments.hub](arguments.stride))


if __name__ == "__main__":
    main()
