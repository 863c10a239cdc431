"""Whether a file belongs with those that a monitor already has."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

import numpy as np

from models.errors import InvalidRequest, Problem, quoted
from service.monitors.history import History
from service.monitors.snapshot import Indices, Matrix, Snapshot
from service.tables.reading import Reading
from service.tables.remarks import listed
from service.tables.text import letters

OnMisfit = Literal["refuse", "merge", "restart"]

# Late reports can multiply the counts of about the last two months, so those show nothing by rising.
_FILLING_DAYS, _FEWEST_FILLING = 63, 3
# A clean-up moves a few per cent of the older counts. Another disease or another unit moves most of them.
_WHOLESALE_SHARE = 0.25
_FEWEST_CASES = 30

_RESTART = "with `misfit=restart` to begin the history again from it"
_OVERRIDE = f"If it is the right file, send it with `misfit=merge` to add it as it is, or {_RESTART}."


class Misfit(InvalidRequest):
    """The file was read, and does not fit."""


def check(history: History, snapshot: Snapshot, on_misfit: OnMisfit) -> None:
    if history.last is None or on_misfit == "restart":
        return
    if not history.has_calendar_of(snapshot):
        theirs, ours = _calendar(snapshot.reading), _calendar(history.last.reading)
        cause = f"The file's counts are {theirs}, and the monitor's are {ours}."
        cause = "The file's periods begin on other days than the monitor's." if theirs == ours else cause
        fix = f"Check the file, or give the hint `cadence` or `week_start`. If it is right, send it {_RESTART}."
        raise Misfit(Problem("file", cause, fix))
    if on_misfit == "refuse" and (reason := next(_reasons(history, snapshot), None)):
        raise Misfit(Problem("file", reason, f"Nothing was changed. {_OVERRIDE}"))


def _calendar(reading: Reading) -> str:
    start = reading.week_start and reading.week_start.replace("_", " ").title()
    return f"{reading.cadence}, from {start}" if start else reading.cadence


def _reasons(history: History, snapshot: Snapshot) -> Iterator[str]:
    assert history.last is not None
    if history.diseases and snapshot.diseases and set(history.diseases).isdisjoint(snapshot.diseases):
        yield f"The file is about {snapshot.diseases[0]}, and the monitor's files are about {history.diseases[0]}."
    matches = history.roll.match(snapshot.places)
    new = [place["name"] for place, match in zip(snapshot.places, matches, strict=True) if match is None]
    absent = sorted(set(history.names) - {history.names[match] for match in matches if match is not None})
    if 2 * len(new) > len(matches) and 2 * min(len(new), len(absent)) > len(history.names):
        yield f"Most places seem renamed: the file has {listed(new)}, and lacks {listed(absent)}."

    periods, ours, theirs = _overlap(history, snapshot, matches)
    if history.last.as_of > snapshot.as_of:
        ours, theirs = theirs, ours
    end = min(history.periods[-1], snapshot.periods[-1])
    is_old = (periods < end - _FILLING_DAYS) & (np.arange(len(periods))[::-1] >= _FEWEST_FILLING)
    moved, size = np.abs(theirs - ours)[:, is_old].sum(), np.maximum(theirs, ours)[:, is_old].sum()
    differing = (theirs != ours)[:, is_old].sum() / max(1, (np.maximum(theirs, ours) > 0)[:, is_old].sum())
    if size >= _FEWEST_CASES and moved > _WHOLESALE_SHARE * size and differing > 0.5:
        yield (
            f"The history has changed wholesale: {differing:.0%} of the counts up to "
            f"{date.fromordinal(periods[is_old][-1])} differ, and come to {theirs[:, is_old].sum():,.0f} on the later "
            f"date against {ours[:, is_old].sum():,.0f} on the earlier."
        )
    has_fallen = ours.sum() >= _FEWEST_CASES and 2 * theirs.sum() < ours.sum()
    if has_fallen and 2 * (theirs < ours).sum() > max((ours > 0).sum(), 2 * _FEWEST_FILLING):
        yield f"The history has changed wholesale: counts that came to {ours.sum():,.0f} fall to {theirs.sum():,.0f}."

    counted, before = _counted(snapshot.reading), _counted(history.last.reading)
    is_confirmed = ours.any() and np.abs(theirs - ours).sum() <= _WHOLESALE_SHARE * ours.sum()
    if counted and before and letters(counted) != letters(before) and not is_confirmed:
        yield f"The file counts {quoted(counted)}, and the monitor's last file counted {quoted(before)}."


def _overlap(history: History, snapshot: Snapshot, matches: list[int | None]) -> tuple[Indices, Matrix, Matrix]:
    """The periods that both have, and each one's counts, with zeros where either has none."""
    periods, our_steps, their_steps = np.intersect1d(history.periods, snapshot.periods, return_indices=True)
    known = [index for index, match in enumerate(matches) if match is not None]
    ours = history.values[[match for match in matches if match is not None]][:, our_steps]
    theirs = snapshot.values[known][:, their_steps]
    both = ~np.isnan(ours + theirs)
    return periods, np.where(both, ours, 0.0), np.where(both, theirs, 0.0)


def _counted(reading: Reading) -> str:
    """Empty where the headings are periods or places, which come and go."""
    return " + ".join(sorted(reading.columns.value + reading.columns.where)) if reading.layout == "long" else ""
