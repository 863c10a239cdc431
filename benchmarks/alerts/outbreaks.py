"""How often each method flags, and how many large outbreaks it catches, and how early."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects, label

from benchmarks.alerts.panels import Panel
from models.alerts.seasons import Seasons
from models.alerts.thresholds import count_to_pass, limits_of
from models.schema.alert import AlertSettings

# In hindsight, an outbreak is a run of periods above twice the median of that season in all other years, earlier and
# later. It is large if it peaks at four times that median, and holds 100 cases above it.
RAISED, PEAK, EXCESS = 2, 4, 100


@dataclass(frozen=True)
class Catch:
    flagged: float
    caught: float
    """The share of large outbreaks that were flagged before half of their excess had come."""
    ahead: float
    """The share of an outbreak's excess that was in its first flagged period or later, on average; 0 if missed."""
    outbreaks: int


def large_outbreaks(seasons: Seasons, first: int) -> list[tuple[slice, np.ndarray]]:
    counts, year = seasons.counts, 365.25 / 7 if seasons.cadence == "weekly" else 12
    others = np.array([round(year * each) for each in range(-20, 21) if each])
    with np.errstate(all="ignore"):
        usual = np.ma.median(np.ma.masked_invalid(seasons.at(np.add.outer(np.arange(len(counts)), others))), axis=1)
    usual = np.maximum(usual.filled(np.nan), 1)
    runs = (run for (run,) in find_objects(label(counts > RAISED * usual)[0]) if run.start >= first)
    large = (run for run in runs if (counts / usual)[run].max() >= PEAK and (counts - usual)[run].sum() >= EXCESS)
    return [(slice(run.start - first, run.stop - first), (counts - usual)[run]) for run in large]


def margins(panel: Panel, settings: AlertSettings) -> dict[str, np.ndarray]:
    """For each period from the first origin on, its count over its threshold, on the log scale. Above 0 is a flag."""
    found = {}
    for place in panel.counts:
        whole = panel.seasons(place)
        steps = range(panel.first_origin, len(whole.counts))
        limits = zip(steps, limits_of(whole, steps, settings, "season"), strict=True)
        thresholds = [count_to_pass(whole, step, settings, each.threshold) for step, each in limits]
        found[place] = np.log1p(whole.counts[panel.first_origin :].clip(0)) - np.log1p(thresholds)
    return found


def catch(panel: Panel, found: dict[str, np.ndarray], share: float | None = None) -> Catch:
    """With `share`, every threshold is multiplied by the one factor that flags that share of the panel's periods."""
    known = np.concatenate([values[~np.isnan(values)] for values in found.values()])
    cut, to_come = 0.0 if share is None else np.quantile(known, 1 - share), []
    for place, values in found.items():
        for run, excess in large_outbreaks(panel.seasons(place), panel.first_origin):
            flags = np.flatnonzero(values[run] > cut)
            to_come.append(excess[flags[0] :].sum() / excess.sum() if len(flags) else 0.0)
    shares = np.array(to_come)
    return Catch(float(np.mean(known > cut)), float(np.mean(shares > 0.5)), float(shares.mean()), len(shares))
