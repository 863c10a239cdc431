"""Rolling-origin forecasts of 51 real series, as `backtest` jobs, beside two statistical peers."""

import argparse
import sys
from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast import peers
from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA, Series, real_series
from models.errors import JobFailure
from models.forecasting.scoring import score
from models.schema.backtest import Score

DEFAULT, ALONE = "Default forecast", "The model alone"
TARGETS = {DEFAULT: "at most 0.68; none above 1.10", ALONE: "at most 0.75; none above 1.40"}
PEERS = {"statsforecast AutoETS": peers.auto_ets, "Seasonal autoregression": peers.seasonal_autoregression}


def scores_of(series: Series, with_peers: bool) -> dict[str, Score]:
    result = result_of(series.request() | {"kind": "backtest", "origins": series.origins})
    blended, alone, baseline = (
        np.array([each[key] for each in result["forecasts"]]) for key in ("quantiles", "model", "baseline")
    )
    forecasts = {DEFAULT: blended, ALONE: alone, "Baseline": baseline}
    forecasts |= {name: peer(series) for name, peer in PEERS.items() if with_peers}
    return {name: score(quantiles, baseline, series.outcomes) for name, quantiles in forecasts.items()}


def relative_wis(scores: list[Score]) -> float:
    return float(np.exp(np.mean([np.log(each.relative_wis) for each in scores])))


def report(everything: list[Series], found: dict[str, dict[str, Score]]) -> None:
    names = [name for name in next(iter(found.values())) if name != "Baseline"]

    def among(chosen: list[Series], name: str) -> list[Score]:
        return [found[series.name][name] for series in chosen if series.name in found]

    rows = []
    for name in names:
        scores = among(everything, name)
        halves = [relative_wis(among(half, name)) for half in (everything[::2], everything[1::2])]
        covered = [float(np.mean([getattr(each, key) for each in scores])) for key in ("coverage_95", "coverage_50")]
        worst = max(each.relative_wis for each in scores)
        rows.append([name, relative_wis(scores), *halves, worst, *covered, TARGETS.get(name, "")])
    header = ["Forecaster", "Relative WIS", "Tuning half", "Other half", "Worst series", "95% covers", "50% covers"]
    print(table([*header, "Target"], rows))

    groups = defaultdict(list)
    for series in everything:
        groups[f"{series.disease}, {series.cadence}"].append(series)
    rows = [[key, len(group), *(relative_wis(among(group, name)) for name in names)] for key, group in groups.items()]
    print(table(["Series", "How many", *names], rows))

    gaps = [abs(found[each.name]["Baseline"].wis / each.baseline_wis - 1) for each in everything if each.name in found]
    print(f"Coverage targets: 0.92 to 0.98, and 0.45 to 0.58. Failed jobs: {len(everything) - len(found)}.")
    print(f"The baseline's WIS is within {max(gaps):.1%} of an independent computation on every series.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-peers", action="store_true", help="run where statsforecast is not installed")
    with_peers = not parser.parse_args().without_peers
    if not DATA.is_dir():
        sys.exit(f"Skipped: the series are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    everything, found = real_series(), {}
    for series in everything:
        try:
            found[series.name] = scores = scores_of(series, with_peers)
            print(series.name, *(f"{each.relative_wis:.3f}" for each in scores.values()), file=sys.stderr)
        except JobFailure as failure:
            print(series.name, "failed:", failure, file=sys.stderr)
    report(everything, found)


if __name__ == "__main__":
    main()
