"""What changed since the run before. The counts show some of it at once; `store.monitors.changes` adds the alerts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
from pydantic import Field

from models.schema.alert import Level
from models.validation import Output
from service.monitors.history import History
from service.monitors.snapshot import Matrix

# Smaller corrections come every week, and change no decision.
_LARGE_SHARE, _LARGE_COUNT = 0.25, 10
_MOST_REVISIONS = 200


class ChangedPlace(Output):
    """A place, as this run found it."""

    place: str = Field(description="Its name.")
    level: Level | None = Field(description="Its level now; null if its job failed.")
    count: float | None = Field(description="What has been reported for the latest period.")
    expected: float | None = Field(description="The same, or the nowcast's median while it fills.")
    usual: float | None = Field(description="The usual count.")
    threshold: float | None = Field(description="The count above which it is on alert.")
    job: str = Field(description="Its job's id.")


class Revision(Output):
    """A count that moved by at least 10 and a quarter, and by more than late reports were expected to add."""

    place: str = Field(description="The place.")
    time: date = Field(description="The first day of the period.")
    before: float = Field(description="The count at the run before.")
    after: float = Field(description="The count now.")


class Changes(Output):
    """What a run found, beside the last run of an earlier date."""

    since: date | None = Field(description="The date of that run. Null for the first, whose alerts are all new.")
    new_alerts: list[ChangedPlace] = Field(description="Newly on alert, the largest expected excess first.")
    still_on_alert: int = Field(default=0, description="How many others were on alert, and still are.")
    ended_alerts: list[ChangedPlace] = Field(description="No longer on alert. Not reporting does not end an alert.")
    stopped_reporting: list[ChangedPlace] = Field(description="Newly without a latest count, or suspiciously at zero.")
    resumed_reporting: list[ChangedPlace] = Field(description="Reporting again.")
    new_places: list[str] = Field(description="Places that no file had named before.")
    revisions: list[Revision] = Field(description=f"The largest first, and at most {_MOST_REVISIONS}.")
    revised: int = Field(description="How many such revisions there are in all.")


@dataclass(frozen=True, eq=False)
class Stood:
    """A history's counts on some date."""

    names: list[str]
    times: list[str]
    values: Matrix

    @classmethod
    def of(cls, history: History) -> Self:
        return cls(history.names, history.times, history.values.copy())


def in_the_counts(before: Stood, now: Stood, ceilings: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """`ceilings` are what each place's last nowcast allowed its periods to come to."""
    positions = {name: position for position, name in enumerate(before.names)}
    shared = [(positions[name], position) for position, name in enumerate(now.names) if name in positions]
    then, later = np.array(shared, dtype=np.intp).reshape(-1, 2).T
    times, then_steps, steps = np.intersect1d(np.array(before.times, dtype=str), now.times, return_indices=True)
    old, new = before.values[np.ix_(then, then_steps)], now.values[np.ix_(later, steps)]
    revisions = []
    for row, step in np.argwhere(np.abs(new - old) >= np.maximum(_LARGE_COUNT, _LARGE_SHARE * old)).tolist():
        place, time, was, count = now.names[later[row]], str(times[step]), float(old[row, step]), float(new[row, step])
        if not was < count <= ceilings.get(place, {}).get(time, was):
            revisions.append({"place": place, "time": time, "before": was, "after": count})
    revisions.sort(key=_size, reverse=True)
    return {
        "new_places": [name for name in now.names if name not in positions] if positions else [],
        "revisions": revisions[:_MOST_REVISIONS],
        "revised": len(revisions),
        "missing": [name for name, count in zip(now.names, now.values[:, -1], strict=True) if np.isnan(count)],
    }


def _size(revision: Mapping[str, Any]) -> float:
    return float(abs(revision["after"] - revision["before"]))
