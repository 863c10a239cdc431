"""The list's worth, and the Brier score of the chance at the last step, from what was known at each origin."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.alerts.panels import Panel
from models.alerts.assessment import assess
from models.alerts.seasons import Seasons
from models.schema.alert import AlertSettings

TOP_SHARE = 0.2


@dataclass(frozen=True)
class Case:
    """One place at one origin."""

    excess: float
    """What followed, above the median of that season in the five years before."""
    latest_excess: float
    priority: float
    level: str
    is_above: float
    chance: float
    ends_above: float
    passes: bool


def cases_of(panel: Panel, cache: Path, settings: AlertSettings) -> dict[int, list[Case]]:
    found = {origin: [] for origin in panel.origins}
    for place, forecasts in panel.forecasts(cache).items():
        whole = panel.seasons(place)
        for origin, quantiles in forecasts.items():
            steps = np.arange(origin, origin + 1 + panel.horizon)
            earlier, counts = [whole.same_season(step, 5) for step in steps], whole.at(steps)
            if np.isnan(counts).any() or not all(map(len, earlier)):
                continue
            above_usual = counts - [np.median(each) for each in earlier]
            then = Seasons(whole.periods[: steps[-1] + 1], whole.counts[: origin + 1])
            alert = assess(then, dict(enumerate(quantiles, start=origin + 1)), settings)
            if None not in (thresholds := alert.threshold[alert.now :]):
                above = counts > thresholds
                case = Case(
                    excess=above_usual[1:].clip(0).sum(),
                    latest_excess=above_usual[0],
                    priority=alert.excess or 0.0,
                    level=alert.level,
                    is_above=float(above[0]),
                    chance=alert.probability_above[-1],
                    ends_above=float(above[-1]),
                    passes=above[1:].any(),
                )
                found[origin].append(case)
    return found


def worth(cases: dict[int, list[Case]], key: str) -> float:
    """The share of all the excess that the first fifth of each origin's list held."""
    held = sum(
        case.excess
        for places in cases.values()
        for case in sorted(places, key=lambda each: -getattr(each, key))[: round(TOP_SHARE * len(places))]
    )
    return held / sum(case.excess for places in cases.values() for case in places)


def brier(cases: dict[int, list[Case]], key: str) -> float:
    return float(np.mean([(getattr(case, key) - case.ends_above) ** 2 for each in cases.values() for case in each]))


def passed(cases: dict[int, list[Case]], level: str) -> float:
    """How often a place of this level was above the threshold in some period of the horizon."""
    return float(np.mean([case.passes for places in cases.values() for case in places if case.level == level]))
