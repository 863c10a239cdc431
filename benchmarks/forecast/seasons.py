"""Outlooks for the season, by how long before the usual peak they were made, beside the earlier seasons' spread."""

import sys
from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA, Series, real_series
from models.forecasting.season import FIGURES
from models.jobs.season import relative_wis
from models.schema.forecast import LOWER, UPPER
from models.schema.season import SeasonOutlook

ORIGINS = 24
LEADS = {"Over 120 days before": 121, "61 to 120": 61, "1 to 60": 1, "Up to 60 after": -60, "Later": -366}


def outlooks_of(series: Series) -> list[SeasonOutlook]:
    """The settings are learned twice. The origins are drawn, since evenly spaced ones can all fall in one month."""
    origins = np.random.default_rng(0).permutation(series.origins)[:ORIGINS].tolist()
    request = series.request() | {"kind": "backtest", "origins": origins, "refit_every": ORIGINS // 2}
    forecasts = result_of(request | {"forecast": {"season": True}})["forecasts"]
    found = (SeasonOutlook(**each["season"]) for each in forecasts if each["season"])
    return [each for each in found if each.total.observed is not None]


def report(found: list[list[SeasonOutlook]]) -> None:
    groups = defaultdict(lambda: defaultdict(list))
    for series, outlooks in enumerate(found):
        for each in outlooks:
            groups[next(name for name, days in LEADS.items() if each.days_to_usual_peak >= days)][series].append(each)
    rows = []
    for lead in filter(groups.get, LEADS):
        rows.append([lead, sum(map(len, groups[lead].values()))])
        for name in FIGURES:
            figures = [[getattr(each, name) for each in own] for own in groups[lead].values()]
            ours, past = (
                np.mean(
                    [getattr(f, key)[LOWER] <= f.observed <= getattr(f, key)[UPPER] for own in figures for f in own]
                )
                for key in ("quantiles", "past")
            )
            rows[-1].append(f"{np.median(list(map(relative_wis, figures))):.2f} ({ours:.2f}, {past:.2f})")
    print("The median over series of WIS relative to the earlier seasons' spread (95% cover: ours, theirs).")
    print(table(["The usual peak", "Outlooks", *FIGURES], rows))


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"Skipped: the series are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    found = [outlooks_of(series) for series in real_series() if series.cadence != "daily"]
    print(f"{sum(map(bool, found))} series have outlooks to score.")
    report(found)


if __name__ == "__main__":
    main()
