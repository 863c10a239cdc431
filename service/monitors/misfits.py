"""Whether a file belongs with those that a monitor already has."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from models.errors import InvalidRequest, Problem, quoted
from models.schema.job import Note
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
# A whole area's counts seldom come to four times the highest of its last eight periods, or a quarter of the lowest.
_NEAR_PERIODS, _LEAP = 8, 4

_RESTART = "with `misfit=restart` to begin the history again from it"
_OVERRIDE = f"If it is the right file, send it with `misfit=merge` to add it as it is, or {_RESTART}."


@dataclass(frozen=True)
class _Reason(Problem):
    note: Note | None = None
    """The cause as a code and values, from which the page words it in the reader's language."""


class Misfit(InvalidRequest):
    """The file was read, and does not fit."""


def sent_before(then: date, latest: date) -> Misfit:
    cause = f"This is the file of {then} again, and would undo that of {latest}."
    note = _note("sent_before", cause, then=str(then), latest=str(latest))
    return _misfit(note, "Send the latest file, or withdraw the one that was wrong.")


def check(history: History, snapshot: Snapshot, on_misfit: OnMisfit) -> None:
    if history.last is None or on_misfit == "restart":
        return
    if not history.has_calendar_of(snapshot):
        fix = f"Check the file, or give the hint `cadence` or `week_start`. If it is right, send it {_RESTART}."
        raise _misfit(_other_calendar(snapshot.reading, history.last.reading), fix)
    if on_misfit == "refuse" and (reason := next(_reasons(history, snapshot), None)):
        raise _misfit(reason, f"Nothing was changed. {_OVERRIDE}")


def _misfit(note: Note, fix: str) -> Misfit:
    return Misfit(_Reason("file", note.message, fix, note=note))


def _note(code: str, message: str, **values: float | str) -> Note:
    return Note(code=code, message=message, values=dict(values))


def _other_calendar(theirs: Reading, ours: Reading) -> Note:
    if theirs.cadence != ours.cadence:
        cause = f"The file's counts are {theirs.cadence}, and the monitor's are {ours.cadence}."
        return _note("other_cadence", cause, cadence=theirs.cadence, our_cadence=ours.cadence)
    if theirs.week_start and ours.week_start and theirs.week_start != ours.week_start:
        given, held = (each.replace("_", " ").title() for each in (theirs.week_start, ours.week_start))
        cause = f"The file's weeks run from {given}, and the monitor's from {held}."
        return _note("other_week_start", cause, week_start=theirs.week_start, our_week_start=ours.week_start)
    return _note("other_days", "The file's periods begin on other days than the monitor's.")


def _reasons(history: History, snapshot: Snapshot) -> Iterator[Note]:
    assert history.last is not None
    named, followed = snapshot.reading.diseases, history.diseases
    if named and followed and set(named).isdisjoint(followed):
        cause = f"The file is about {named[0]}, and the monitor's files are about {followed[0]}."
        yield _note("other_disease", cause, disease=named[0], our_disease=followed[0])
    matches = history.roll.match(snapshot.places)
    new = [place["name"] for place, match in zip(snapshot.places, matches, strict=True) if match is None]
    absent = sorted(set(history.names) - {history.names[match] for match in matches if match is not None})
    if 2 * len(new) > len(matches) and 2 * min(len(new), len(absent)) > len(history.names):
        cause = f"Most places seem renamed: the file has {listed(new)}, and lacks {listed(absent)}."
        yield _note("other_places", cause, names=listed(new), our_names=listed(absent))

    periods, ours, theirs = _overlap(history, snapshot, matches)
    if history.last.as_of > snapshot.as_of:
        ours, theirs = theirs, ours
    yield from _changed_wholesale(periods, ours, theirs, min(history.periods[-1], snapshot.periods[-1]))
    if ours.any() and np.abs(theirs - ours).sum() <= _WHOLESALE_SHARE * ours.sum():
        return

    # No count confirms the file, so all that is left to go by is what it calls them, and their size.
    counted, before = _counted(snapshot.reading), _counted(history.last.reading)
    if counted and before and letters(counted) != letters(before):
        cause = f"The file counts {quoted(counted)}, and the monitor's last file counted {quoted(before)}."
        yield _note("other_column", cause, column=counted, our_column=before)
    if not len(periods) and not (named and followed):
        yield from _unconnected(history, snapshot, matches)


def _changed_wholesale(periods: Indices, earlier: Matrix, later: Matrix, end: int) -> Iterator[Note]:
    is_old = (periods < end - _FILLING_DAYS) & (np.arange(len(periods))[::-1] >= _FEWEST_FILLING)
    was, now = earlier[:, is_old], later[:, is_old]
    larger = np.maximum(was, now)
    differing = (was != now).sum() / max(1, (larger > 0).sum())
    if larger.sum() >= _FEWEST_CASES and np.abs(now - was).sum() > _WHOLESALE_SHARE * larger.sum() and differing > 0.5:
        percent, time = round(100 * differing), str(date.fromordinal(periods[is_old][-1]))
        cause = f"The history has changed wholesale: {percent}% of the counts up to {time} differ."
        cause += f" They came to {was.sum():,.0f}, and now come to {now.sum():,.0f}."
        yield _note("history_changed", cause, percent=percent, time=time, before=was.sum(), after=now.sum())
    before, after = earlier.sum(), later.sum()
    has_fallen = before >= _FEWEST_CASES and 2 * after < before
    if has_fallen and 2 * (later < earlier).sum() > max((earlier > 0).sum(), 2 * _FEWEST_FILLING):
        cause = f"The history has changed wholesale: counts that came to {before:,.0f} fall to {after:,.0f}."
        yield _note("history_fell", cause, before=before, after=after)


def _unconnected(history: History, snapshot: Snapshot, matches: list[int | None]) -> Iterator[Note]:
    """For a file that shares neither a period nor the name of a disease with the history."""
    # By the last file alone, so that an office whose files never name it is asked only once.
    if history.last and (named := history.last.reading.diseases):
        cause = f"The monitor's files are about {named[0]}. This one names no disease, and shares no period with them"
        yield _note("no_disease", f"{cause} to check it by.", our_disease=named[0])
    ours, theirs = _of_shared_places(history, snapshot, matches)
    is_later = snapshot.periods[0] > history.periods[-1]
    ours, theirs = (ours[:, -_NEAR_PERIODS:], theirs[:, 0]) if is_later else (ours[:, :_NEAR_PERIODS], theirs[:, -1])
    both = ~np.isnan(theirs) & ~np.isnan(ours).all(axis=1)
    count = theirs[both].sum()
    lowest, highest = (extreme(ours[both], axis=1).sum() for extreme in (np.nanmin, np.nanmax))
    if count > max(_LEAP * highest, _FEWEST_CASES) or lowest > max(_LEAP * count, _FEWEST_CASES):
        cause = f"The file shares no period with the earlier ones, and its nearest count is {count:,.0f} in all, where"
        cause += f" theirs are from {lowest:,.0f} to {highest:,.0f}."
        yield _note("other_size", cause, count=count, lowest=lowest, highest=highest)


def _of_shared_places(history: History, snapshot: Snapshot, matches: list[int | None]) -> tuple[Matrix, Matrix]:
    known = [index for index, match in enumerate(matches) if match is not None]
    return history.values[[match for match in matches if match is not None]], snapshot.values[known]


def _overlap(history: History, snapshot: Snapshot, matches: list[int | None]) -> tuple[Indices, Matrix, Matrix]:
    """The periods that both have, and each one's counts, with zeros where either has none."""
    periods, our_steps, their_steps = np.intersect1d(history.periods, snapshot.periods, return_indices=True)
    ours, theirs = _of_shared_places(history, snapshot, matches)
    ours, theirs = ours[:, our_steps], theirs[:, their_steps]
    both = ~np.isnan(ours + theirs)
    return periods, np.where(both, ours, 0.0), np.where(both, theirs, 0.0)


def _counted(reading: Reading) -> str:
    """Empty where the headings are periods or places, which come and go."""
    return " + ".join(sorted(reading.columns.value + reading.columns.where)) if reading.layout == "long" else ""
