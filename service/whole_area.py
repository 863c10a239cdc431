"""The job for the total of a batch's places. It is auxiliary: the batch's jobs, counts and exports leave it out.

A place that lacks the latest count is left out of every period, so that like is compared with like and its silence
does not read as a fall.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest
from models.kinds import check_request
from models.limits import Limits
from models.periods import Period, parse_label
from models.schema.estimate import EstimateRequest
from models.validation import with_nulls
from store.jobs import Job
from store.queue import NewJob

TOTAL = "total"
"""Its role."""

_Document = dict[str, Any]
_Counts = NDArray[np.float64]
_OF_ONE_PLACE = {"observations", "population", "initial_state", "webhook", "issued", "warm_start", "covariates"}
# A sum that lacks more than a fifth of the area would read as a fall, so it is missing.
_LEAST_SHARE = 0.8


def total_of(members: Sequence[NewJob], limits: Limits) -> list[NewJob]:
    """`members` run one request on places of a dataset that do not overlap. Empty where a sum has no meaning."""
    jobs = [job for job in members if job.error is None]
    if len(jobs) < 2 or members[0].kind != "estimate":
        return []
    times = sorted(set().union(*(job.request["observations"]["times"] for job in jobs)), key=_first_day)
    counts = np.array([_counts(job.request["observations"], times) for job in jobs])
    is_summed = ~np.isnan(counts[:, -1])
    # While most places have yet to report, it is the period that is unknown, and not they that are late.
    is_summed |= is_summed.mean() < 0.5
    request = _request([job.request for job in compress(jobs, is_summed)], times, counts[is_summed])
    with suppress(InvalidRequest):
        checked = check_request(request, limits)
        assert isinstance(checked, EstimateRequest)
        model = checked.build_model()
        if checked.alerted(model, checked.data.timeline(model)):
            largest_first = np.argsort(-np.nansum(counts, axis=1), kind="stable")
            origin = {"left_out": [jobs[at].place for at in largest_first if not is_summed[at]]}
            return [NewJob("estimate", model.name, request, checked.labels, origin=origin, role=TOTAL)]
    return []


def left_out_of(total: Job) -> list[str]:
    names: list[str] = (total.origin or {}).get("left_out", [])
    return names


def _first_day(time: str) -> str:
    read = parse_label(time)
    return (read.start if isinstance(read, Period) else read).isoformat()


def _counts(observations: _Document, times: list[str]) -> list[float]:
    """One for each of `times`, with NaN where the place has none."""
    series, own = observations["series"][0], observations["times"]
    if reports := series.get("reports"):
        sums: Counter[str] = Counter()
        for day, value in zip(reports["times"], reports["values"], strict=True):
            sums[day] += value
        missing = set(reports.get("missing", ()))
        values = [None if day in missing else sums[day] for day in map(_first_day, own)]
    else:
        values = series["values"]
    known = {time: value for time, value in zip(own, values, strict=True) if value is not None}
    return [known.get(time, np.nan) for time in times]


def _request(places: Sequence[_Document], times: list[str], counts: _Counts) -> _Document:
    request = {name: value for name, value in places[0].items() if name not in _OF_ONE_PLACE}
    if all(place.get("population") for place in places):
        request["population"] = sum(place["population"] for place in places)
    if (request.get("alert") or {}).get("count") is not None:
        del request["alert"]
    if request.get("forecast"):
        request["forecast"] = request["forecast"] | {"scenarios": []}
    series, is_missing = [place["observations"]["series"][0] for place in places], _shares(counts) < _LEAST_SHARE
    total: _Document = {"of": series[0]["of"]}
    if series[0].get("reports"):
        missing = set(map(_first_day, compress(times, is_missing)))
        total["reports"] = _summed_reports([each["reports"] for each in series], missing)
    else:
        total["values"] = with_nulls(np.where(is_missing, np.nan, np.nansum(counts, axis=0)))
        if stated := max((each.get("completeness") or [] for each in series), key=len):
            total["completeness"] = stated
    return request | {"observations": places[0]["observations"] | {"times": times, "series": [total]}}


def _summed_reports(places: Sequence[_Document], missing: set[str]) -> _Document:
    sums: Counter[tuple[str, str]] = Counter()
    for reports in places:
        for time, reported, value in zip(reports["times"], reports["reported"], reports["values"], strict=True):
            if time not in missing:
                sums[time, reported] += value
    return {
        "times": [time for time, _ in sums],
        "reported": [reported for _, reported in sums],
        "values": list(sums.values()),
        "missing": sorted(missing),
    }


def _shares(counts: _Counts) -> _Counts:
    """For each period, how much of the area's counts the places that reported it usually hold."""
    is_known = ~np.isnan(counts)
    sizes = np.nansum(counts, axis=1).clip(0) / is_known.sum(axis=1).clip(1) + 1e-9
    return np.asarray(sizes @ is_known / sizes.sum())
