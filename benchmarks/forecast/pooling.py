"""Pooled backtests of five countries' places, by the path that a batch takes, beside the same forecasts unpooled."""

import argparse
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.alerts.panels import DATA, PANELS, Panel
from benchmarks.forecast.jobs import result_of, table
from models import runner

WEATHER = ("rainfall", "temperature", "humidity")


def requests_of(panel: Panel, is_cut: bool, origins: int) -> tuple[dict[str, dict], list[str]]:
    """Those of all places, and the places to score. Origins are staggered, so that together they cover every period."""
    span = slice(-(36 if panel.horizon == 3 else 156) if is_cut else None, None)
    times, weather, requests, scored = panel.times[span], [name for name in WEATHER if name in panel.columns], {}, []
    for number, (place, counts) in enumerate(panel.counts.items()):
        values, half = counts[span], len(times) // 2
        if not (known := [step for step in range(half, len(times) - panel.horizon) if values[step] is not None]):
            continue
        stride = max(1, round(len(known) / origins))
        requests[place] = {
            "kind": "backtest",
            "model": panel.model,
            "population": next(filter(None, panel.column("population")[place]), None)
            if "population" in panel.columns
            else None,
            "observations": {"times": times, "series": [{"values": values}]},
            "covariates": {name: panel.column(name)[place][span] for name in weather},
            "forecast": {"horizon": panel.horizon},
            "origins": (chosen := known[number % stride :: stride]),
            "refit_every": (len(chosen) + 1) // 2,
        }
        if sum(filter(None, values[:half])) >= 10 and len(known) >= (10 if is_cut else 20):
            scored.append(place)
    return requests, scored


def row_of(panel: Panel, is_cut: bool, origins: int) -> list:
    requests, scored = requests_of(panel, is_cut, origins)
    started = time.process_time()
    borrowed = dict(zip(requests, runner.pool(requests.items(), lambda _: None), strict=True))
    pooled = time.process_time()
    scores = [result_of(requests[place] | {"borrowed": borrowed[place]})["scores"] for place in scored]
    scores = [each for each in scores if each["forecast"]["relative_wis"]]
    wis = [
        float(np.exp(np.mean([np.log(each[key]["relative_wis"]) for each in scores]))) for key in ("alone", "forecast")
    ]
    cover = [float(np.mean([each[key]["coverage_95"] for each in scores])) for key in ("alone", "forecast")]
    return [panel.name, len(scores), *wis, *cover, (pooled - started) / (time.process_time() - pooled)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cut", action="store_true", help="use only the last three years")
    parser.add_argument("--origins", type=int, default=26, help="about how many for each place")
    options = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"Skipped: the panels are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    rows = []
    for panel in PANELS:
        rows.append(row_of(panel, options.cut, options.origins))
        print(*rows[-1], file=sys.stderr)
    rows.append(["All", "", *np.exp(np.log([row[2:4] for row in rows]).mean(axis=0)).tolist(), "", "", ""])
    print(table(["Panel", "Places", "Alone", "Pooled", "95% cover, alone", "Pooled", "Stage's time over jobs'"], rows))


if __name__ == "__main__":
    main()
