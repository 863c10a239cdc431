"""The job for the total of a batch's places. It is auxiliary: the batch's jobs, counts and exports leave it out."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest
from models.kinds import check_request
from models.limits import Limits
from models.schema.estimate import EstimateRequest
from models.validation import with_nulls
from store.queue import NewJob

TOTAL = "total"
"""Its role."""

_Document = dict[str, Any]
_OF_ONE_PLACE = {"observations", "population", "initial_state", "webhook", "issued", "warm_start", "covariates"}
# A sum that lacks more than a fifth of the area would read as a fall, so it is missing.
_LEAST_SHARE = 0.8
# In so many of the last periods, a place without a count is taken to be late, and the nowcast makes up for it.
_LATE_PERIODS, _PERIODS_FOR_SHARES = 6, 18


def total_of(members: Sequence[NewJob], limits: Limits) -> list[NewJob]:
    """`members` run one request on places that do not overlap, with ISO dates. Empty where a sum has no meaning."""
    places = [job.request for job in members if job.error is None]
    if len(places) < 2 or members[0].kind != "estimate":
        return []
    request = {name: value for name, value in places[0].items() if name not in _OF_ONE_PLACE}
    if all(place.get("population") for place in places):
        request["population"] = sum(place["population"] for place in places)
    if (request.get("alert") or {}).get("count") is not None:
        del request["alert"]
    if request.get("forecast"):
        request["forecast"] = request["forecast"] | {"scenarios": []}
    if (observations := _summed([place["observations"] for place in places])) is not None:
        request["observations"] = observations
        with suppress(InvalidRequest):
            checked = check_request(request, limits)
            assert isinstance(checked, EstimateRequest)
            model = checked.build_model()
            if checked.alerted(model, checked.data.timeline(model)):
                return [NewJob("estimate", model.name, request, checked.labels, role=TOTAL)]
    return []


def _summed(places: Sequence[_Document]) -> _Document | None:
    series, times = [place["series"][0] for place in places], sorted(set().union(*(each["times"] for each in places)))
    if all(each.get("reports") for each in series):
        total = {"reports": _summed_reports([each["reports"] for each in series])}
    elif any(each.get("reports") for each in series):
        return None
    else:
        total = _summed_values(places, times)
    return places[0] | {"times": times, "series": [{"of": series[0]["of"], **total}]}


def _summed_reports(places: Sequence[_Document]) -> _Document:
    sums: Counter[tuple[str, str]] = Counter()
    for reports in places:
        for time, reported, value in zip(reports["times"], reports["reported"], reports["values"], strict=True):
            sums[time, reported] += value
    return {
        "times": [time for time, _ in sums],
        "reported": [reported for _, reported in sums],
        "values": list(sums.values()),
        "missing": sorted(set.intersection(*(set(reports.get("missing", ())) for reports in places))),
    }


def _summed_values(places: Sequence[_Document], times: list[str]) -> _Document:
    column, counts = {time: index for index, time in enumerate(times)}, np.full((len(places), len(times)), np.nan)
    for row, place in zip(counts, places, strict=True):
        row[[column[time] for time in place["times"]]] = np.array(place["series"][0]["values"], dtype=float)
    late = min(_LATE_PERIODS, len(times) // 2)
    shares = _shares(counts)
    shares[len(times) - late :] = _shares(counts[:, -_PERIODS_FOR_SHARES:])[-late:] if late else []
    is_usable = (shares >= _LEAST_SHARE) | ((np.arange(len(times)) >= len(times) - late) & (shares > 0))
    total: _Document = {"values": with_nulls(np.where(is_usable, np.nansum(counts, axis=0), np.nan))}

    stated = max((place["series"][0].get("completeness") or [] for place in places), key=len)
    completeness = np.ones(len(times))
    completeness[len(times) - late :] = np.where(is_usable, shares, 1.0)[len(times) - late :].round(2).clip(0.01)
    completeness[len(times) - len(stated) :] *= np.array(stated, dtype=float)
    if len(filling := np.flatnonzero(completeness != 1)):
        total["completeness"] = with_nulls(completeness[filling[0] :])
    return total


def _shares(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each period, how much of the area's counts the places that reported it usually hold."""
    is_known = ~np.isnan(counts)
    sizes = np.nansum(counts, axis=1).clip(0) / is_known.sum(axis=1).clip(1) + 1e-9
    return np.asarray(sizes @ is_known / sizes.sum())
