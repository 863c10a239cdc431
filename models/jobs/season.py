"""The season's outlook in words, and how such outlooks did in a backtest."""

from collections.abc import Sequence

import numpy as np

from models.forecasting.scoring import weighted_interval_score
from models.jobs.estimate.wording import note_at
from models.periods import Cadence
from models.schema.forecast import LOWER, MEDIAN, UPPER
from models.schema.job import Note
from models.schema.season import SeasonFigure, SeasonOutlook
from models.tuning import FEWEST_SEASONS


def season_findings(outlook: SeasonOutlook | None, series: str, cadence: Cadence | None) -> list[Note]:
    if outlook is None:
        sentence = "There is no outlook for the season: it needs {count} whole earlier seasons to compare with."
        return [note_at("season_too_few", sentence, count=FEWEST_SEASONS)]
    times, interval = outlook.peak_time.quantiles, "(95% interval {lower:,} to {upper:,})."
    peak, size, total = (
        outlook.times[round(times[MEDIAN])],
        _figures(outlook.peak_size.quantiles),
        _figures(outlook.total.quantiles),
    )
    sentence = f"In the year that ends with {{time}}, expect about {{median:,}} {{series}} in all {interval}"
    in_all = note_at("season_total", sentence, cadence, time=outlook.times[-1], series=series, **total)
    if times[LOWER] == times[UPPER] < outlook.elapsed:
        sentence = "This season has very likely had its peak, in {time}, at about {median:,} {series}."
        return [note_at("season_peaked", sentence, cadence, time=peak, series=series, **size), in_all]
    before, after = round(times[MEDIAN] - times[LOWER]), round(times[UPPER] - times[MEDIAN])
    timing = "This season's peak is put at {time} (95% interval: from {before} periods earlier to {after} later)."
    sentence = f"Its highest count comes to about {{median:,}} {{series}} {interval}"
    return [
        note_at("season_peak_time", timing, cadence, time=peak, before=before, after=after),
        note_at("season_peak_size", sentence, series=series, **size),
        in_all,
    ]


def _figures(quantiles: Sequence[float]) -> dict[str, int]:
    return {name: round(quantiles[level]) for name, level in (("median", MEDIAN), ("lower", LOWER), ("upper", UPPER))}


def season_backtest_findings(outlooks: Sequence[SeasonOutlook | None]) -> list[Note]:
    scored = [each for each in outlooks if each and each.total.observed is not None]
    if not scored:
        return []
    time, size, total = (
        round(100 * relative_wis([getattr(each, name) for each in scored]))
        for name in ("peak_time", "peak_size", "total")
    )
    sentence = (
        "Over {count} outlooks for the season, the error score was {timing}% of that of the earlier seasons' spread "
        "for the peak's timing, {size}% for its size and {total}% for the total."
    )
    return [note_at("backtest_season", sentence, count=len(scored), timing=time, size=size, total=total)]


def relative_wis(figures: Sequence[SeasonFigure]) -> float:
    outcomes = np.array([each.observed for each in figures])
    ours, past = (
        float(weighted_interval_score(np.array([getattr(each, key) for each in figures]), outcomes).sum()) + 1e-9
        for key in ("quantiles", "past")
    )
    return ours / past
