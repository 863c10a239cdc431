"""CHAP's two steps, as a pooled batch that runs in this process."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, JobFailure, quoted, require_known
from models.kinds import check_request
from models.limits import Limits
from models.periods import Period
from models.schema.pooling import MOST_COVARIATES
from models.validation import Input, Name
from service.chap.tables import CASES, POPULATION, Row

_Draws = NDArray[np.float64]
_LIMITS = Limits()


class Trained(Input):
    """All that training keeps. A fit takes under a second, so each prediction learns from its own, newer history."""

    disease: Name
    covariates: list[Name]
    trusts_future: bool


def train(rows: Sequence[Row], disease: str, covariates: Sequence[str] | None, trusts_future: bool) -> Trained:
    """By default the covariates are the columns of numbers that change over time."""
    values = defaultdict(set)
    for row in rows:
        for name in row.numbers.keys() - {CASES, POPULATION}:
            values[name, row.location].add(row.numbers[name])
    changing = sorted({name for (name, _), seen in values.items() if len(seen) > 1})
    require_known("--covariate", covariates or (), changing, "a column of numbers that change")
    chosen = list(changing if covariates is None else covariates)
    if len(chosen) > MOST_COVARIATES:
        cause = f"There are {len(chosen)} covariates, and at most {MOST_COVARIATES} can be used."
        raise InvalidRequest.at("--covariate", cause, "Name the ones to use.")
    check_request({"model": disease, "observations": {"times": [1, 2], "series": [{"values": [1, 1]}]}}, _LIMITS)
    return Trained(disease=disease, covariates=chosen, trusts_future=trusts_future)


def predict(
    trained: Trained, past: Sequence[Row], future: Sequence[Row], warn: Callable[[str], None]
) -> list[list[float]]:
    """The draws for each future row. Those of one location are joint across its periods."""
    known, coming = _periods(past, future)
    rows: dict[str, dict[Period, dict[str, float]]] = defaultdict(dict)
    for row in [*past, *future]:
        rows[row.location][row.period] = row.numbers
    people = {place: _population(own, [*coming, *known]) for place, own in rows.items()}
    requests, faults = {}, {}
    for place, own in rows.items():
        request = _request(trained, own, known, coming) | {"population": people[place]}
        try:
            check_request(request, _LIMITS)
            requests[place] = request
        except InvalidRequest as refusal:
            faults[place] = str(refusal)
    # By name, since no gateway may load the numerical core.
    runner, draws = import_module("models.runner"), {}
    for (place, request), borrowed in zip(requests.items(), runner.pool(requests.items(), lambda _: None), strict=True):
        try:
            samples = runner.run(request | {"borrowed": borrowed}).result["samples"]["cases"]["values"]
            draws[place] = np.array(samples, dtype=float)[:, -len(coming) :]
        except JobFailure as failure:
            faults[place] = failure.message
    if not draws:
        raise InvalidRequest.at("HISTORIC_DATA", "No location could be forecast.", next(iter(faults.values())))
    stand_ins = {place: _as_elsewhere(draws, people, people[place]) for place in faults}
    for place, fault in faults.items():
        warn(f"{quoted(place)} has no forecast of its own, so it gets the other locations' draws. {fault}")
    steps, draws = {period: step for step, period in enumerate(coming)}, draws | stand_ins
    return [draws[row.location][:, steps[row.period]].tolist() for row in future]


def _periods(past: Sequence[Row], future: Sequence[Row]) -> tuple[list[Period], list[Period]]:
    known, wanted = sorted({row.period for row in past}, key=lambda each: each.start), {row.period for row in future}
    coming, last = [known[-1].following()], max(period.start for period in wanted)
    while coming[-1].start < last and len(coming) < _LIMITS.max_horizon:
        coming.append(coming[-1].following())
    if not wanted <= set(coming):
        cause = "Its periods do not all follow those of the history."
        raise InvalidRequest.at("FUTURE_DATA", cause, "Give later periods, of the same kind.")
    return known, coming


def _population(own: dict[Period, dict[str, float]], periods: Sequence[Period]) -> float | None:
    given = (own.get(period, {}).get(POPULATION, 0) for period in reversed(periods))
    return next((people for people in given if people >= 1), None)


def _request(
    trained: Trained, own: dict[Period, dict[str, float]], known: list[Period], coming: list[Period]
) -> dict[str, Any]:
    def column(name: str, periods: list[Period]) -> list[float | None]:
        return [own.get(period, {}).get(name) for period in periods]

    return {
        "model": trained.disease,
        "observations": {
            "times": [period.start.isoformat() for period in known],
            "cadence": known[0].cadence,
            "series": [{"values": column(CASES, known)}],
        },
        "covariates": {name: column(name, known + coming * trained.trusts_future) for name in trained.covariates},
        "forecast": {"horizon": len(coming)},
    }


def _as_elsewhere(draws: dict[str, _Draws], people: dict[str, float | None], own: float | None) -> _Draws:
    """CHAP wants every row. A mixture of the other locations, per person, is as wide as knowing nothing should be."""
    scaled = np.array([each * (own / size if own and (size := people[place]) else 1) for place, each in draws.items()])
    rows = np.arange(scaled.shape[1])
    return np.asarray(scaled[rows % len(scaled), rows].round())
