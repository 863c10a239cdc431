"""The paths in a stored result, whatever its kind, as curves that make one long table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from models.schema.forecast import LOWER, MEDIAN, UPPER

COLUMNS = ("group", "name", "stage", "time", "value", "sd", "lower", "upper")

_Result = Mapping[str, Any]
_Values = Sequence[float | None]


@dataclass(frozen=True)
class Curve:
    group: str
    name: str
    stage: str
    times: Sequence[float | str]
    values: _Values
    sd: _Values | None = None
    lower: _Values | None = None
    upper: _Values | None = None

    def rows(self, keep: Callable[[Any], bool]) -> Iterator[tuple[Any, ...]]:
        """In the order of `COLUMNS`, at the times to keep."""
        spread = (repeat(None) if column is None else column for column in (self.sd, self.lower, self.upper))
        points = zip(self.times, self.values, *spread, strict=False)
        return ((self.group, self.name, self.stage, *point) for point in points if keep(point[0]))


def _band(group: str, name: str, stage: str, times: Any, band: _Result) -> Curve:
    return Curve(group, name, stage, times, band["mean"], band.get("sd"), band["lower"], band["upper"])


def _fan(name: str, stage: str, times: Any, quantiles: Sequence[Sequence[float]]) -> Curve:
    median, lower, upper = ([step[level] for step in quantiles] for level in (MEDIAN, LOWER, UPPER))
    return Curve("series", name, stage, times, median, None, lower, upper)


def _states(stage: str, times: Any, states: Mapping[str, _Values]) -> Iterator[Curve]:
    return (Curve("state", name, stage, times, values) for name, values in states.items())


def _estimate(result: _Result) -> Iterator[Curve]:
    times = result["times"]
    for name, series in result["series"].items():
        yield Curve("series", name, "observed", times, series["observed"])
        yield from (_band("series", name, stage, times, series[stage]) for stage in ("predicted", "filtered"))
    for name, nowcast in result.get("nowcast", {}).items():
        yield _fan(name, "nowcast", nowcast["times"], nowcast["quantiles"])
    for name, forecast in (result["forecast"] or {}).items():
        yield _fan(name, "forecast", forecast["times"], forecast["quantiles"])
    for scenario in result["scenarios"]:
        for name, outcome in scenario["series"].items():
            yield _fan(name, f"scenario={scenario['name']}", outcome["times"], outcome["quantiles"])
    if result["rt"] is not None:
        yield _band("rt", "rt", "smoothed", times, result["rt"])
    for name, state in result["states"].items():
        yield from (_band("state", name, stage, times, state[stage]) for stage in ("predicted", "filtered", "smoothed"))
    for name, parameter in result["parameters"].items():
        yield _band("parameter", name, "estimated", times, parameter["path"])


def _simulate(result: _Result) -> Iterator[Curve]:
    yield from _states("simulated", result["times"], result["states"] | result["derived"])
    for name, flow in result["flows"].items():
        for stage in ("rate", "incidence", "cumulative"):
            yield Curve("flow", name, stage, result["times"], flow[stage])


def _discretization(result: _Result) -> Iterator[Curve]:
    yield from _states("reference", result["times"], result["reference"]["states"])
    for run in result["runs"]:
        yield from _states(f"step={run['step']:.12g}", result["times"], run["states"])


def _perturbation(result: _Result) -> Iterator[Curve]:
    for stage in ("reference", "perturbed"):
        yield from _states(stage, result["times"], result[stage]["states"])
    yield Curve("separation", "separation", "perturbed", result["times"], result["separation"])


def _twin(result: _Result) -> Iterator[Curve]:
    run = result["example"]
    yield from _states("truth", run["times"], run["truth"])
    yield from (Curve("series", name, "observed", run["times"], values) for name, values in run["observations"].items())
    yield from (_band("state", name, "filtered", run["times"], band) for name, band in run["estimate"].items())


def _backtest(result: _Result) -> Iterator[Curve]:
    yield Curve("series", result["of"], "observed", result["times"], result["observed"])
    for step in range(max((len(past["times"]) for past in result["forecasts"]), default=0)):
        reaching = [past for past in result["forecasts"] if step < len(past["times"])]
        times, quantiles = ([past[field][step] for past in reaching] for field in ("times", "quantiles"))
        yield _fan(result["of"], f"ahead={step + 1}", times, quantiles)


CURVES: dict[str, Callable[[_Result], Iterator[Curve]]] = {
    "estimate": _estimate,
    "simulate": _simulate,
    "discretization": _discretization,
    "perturbation": _perturbation,
    "twin": _twin,
    "backtest": _backtest,
}
"""By kind of job. The other kinds have no paths."""
