"""From what a dataset holds of one place to the `observations` of a request."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from models.errors import InvalidRequest
from models.periods import Cadence
from models.schema.observations import DatasetReference
from models.schema.reports import last_day_of
from service.tables.reading import Reports

# The delays that a place borrows are those of today, and each job of a batch carries its own copy of them.
_PEER_DAYS, _PEER_DAYS_IF_DAILY = 366, 120


@dataclass(frozen=True)
class Arrivals:
    """When a place's counts were reported."""

    own: Reports
    peers: Reports | None
    """Those of all the smallest places added up, if there are several."""
    last: date
    """The last report of any place."""
    absent_is_zero: bool
    """Whether a period with no report yet has had no case reported, or is unknown."""


def written_observations(
    times: Sequence[str],
    cadence: Cadence,
    values: Sequence[float | None],
    arrivals: Arrivals | None,
    reference: DatasetReference,
    is_replayed: bool = False,
) -> dict[str, Any]:
    """`values` are the latest counts for `times`, which end at the last period that any place has reported.

    A place that is late keeps its missing periods, so that every place is forecast for the same ones. A backtest
    `is_replayed`, and needs the delays of all the past.
    """
    if arrivals is None:
        if reference.as_of is not None:
            fix = "Remove it, or upload a file with a column of report dates, and name that with the hint `reported`."
            raise InvalidRequest.at("observations.as_of", "The dataset has no dates of report.", fix)
        first = next(index for index, value in enumerate(values) if value is not None)
        series: dict[str, Any] = {"of": reference.of, "values": list(values[first:])}
        if reference.completeness:
            series["completeness"] = reference.completeness[-len(series["values"]) :]
        return {"times": list(times[first:]), "cadence": cadence, "series": [series]}
    if reference.completeness:
        cause = "The dataset has dates of report, from which the completeness is learned."
        raise InvalidRequest.at("observations.completeness", cause, "Remove it, or upload with `reported=none`.")
    as_of = last_day_of(reference.as_of or arrivals.last.isoformat(), "observations.as_of")
    own = arrivals.own[arrivals.own["day"] <= as_of]
    peers = own if arrivals.peers is None else arrivals.peers[arrivals.peers["day"] <= as_of]
    # The span too comes from what had arrived, so that no later report changes the job.
    opening = peers if arrivals.absent_is_zero else own
    if not len(opening):
        cause = f"Nothing had been reported by {date.fromordinal(as_of)}."
        raise InvalidRequest.at("observations.as_of", cause, "Choose a later date, or leave it out.")
    span = range(int(opening["step"].min()), int(peers["step"].max()) + 1)
    has_report = set(own["step"].tolist())
    missing = [
        step for step in span if step not in has_report and (values[step] is None or not arrivals.absent_is_zero)
    ]
    reports: dict[str, Any] = _listed(own, times) | {"missing": [times[step] for step in missing]}
    if arrivals.peers is not None:
        recent = date.fromisoformat(times[span[-1]]).toordinal()
        recent -= _PEER_DAYS_IF_DAILY if cadence == "daily" else _PEER_DAYS
        first = 0 if is_replayed else int(np.searchsorted(times, date.fromordinal(recent).isoformat(), "right"))
        reports["peers"] = _listed(peers[peers["step"] >= max(first, span.start)], times)
    return {
        "times": list(times[span.start : span.stop]),
        "cadence": cadence,
        "as_of": date.fromordinal(as_of).isoformat(),
        "series": [{"of": reference.of, "reports": reports}],
    }


def _listed(reports: Reports, times: Sequence[str]) -> dict[str, list[Any]]:
    days = reports["day"].tolist()
    dates = {day: date.fromordinal(day).isoformat() for day in set(days)}
    return {
        "times": [times[step] for step in reports["step"].tolist()],
        "reported": [dates[day] for day in days],
        "values": [int(value) if value.is_integer() else value for value in reports["value"].tolist()],
    }
