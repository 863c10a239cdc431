"""R0 and the equilibria along one parameter, and the value that ends transmission."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from models.context import Progress
from models.notes import note
from models.schema.job import Note
from models.schema.stability import EquilibriumPoint, Scan, ScanPoint, ScanSettings
from models.steady_state.domain import Domain
from models.steady_state.floquet import Floquet
from models.steady_state.r0 import AT_THRESHOLD, basic_reproduction_number
from models.steady_state.search import Point, disease_free_points, eigenvalues_within, search
from models.steady_state.system import System

_DOUBLINGS, _CYCLE_DOUBLINGS = 20, 7
_BISECTIONS = 24


class _Line:
    """A system as one parameter moves."""

    def __init__(self, system: System, parameter: str, progress: Progress) -> None:
        self._system, self.model, self.parameter = system, system.model, parameter
        self.current = system.values[parameter]
        self.lowest, self.highest = system.model.bounds(parameter)
        self._progress, self.done = progress, 0.0

    def _domain(self, value: float) -> Domain | None:
        self._progress(self.done)
        system = self._system.with_parameter(self.parameter, value)
        return Domain(system) if np.isfinite([*system.parameters, *system.start]).all() else None

    def excess(self, value: float) -> float:
        """R0 - 1, or NaN. Where no flow is marked an infection, the relative growth of a few cases, of like sign."""
        if (domain := self._domain(value)) is None:
            return math.nan
        points = disease_free_points(domain)
        if points and points[0].eigenvalues is not None and not any(each.infection for each in self.model.flows):
            growth = eigenvalues_within(points[0], domain.infected & ~domain.tallies).real.max(initial=-math.inf)
            return float(growth / np.abs(points[0].jacobian).max())
        r0 = basic_reproduction_number(domain, points)
        return r0 - 1 if isinstance(r0, float) else math.nan

    def point(self, value: float) -> ScanPoint:
        if (domain := self._domain(value)) is None:
            return ScanPoint(value=value, r0=None, equilibria=[])
        points = search(domain).points
        r0 = basic_reproduction_number(domain, points)
        equilibria = [self._brief(point) for point in points if point.eigenvalues is not None]
        return ScanPoint(value=value, r0=r0 if isinstance(r0, float) else None, equilibria=equilibria)

    def _brief(self, point: Point) -> EquilibriumPoint:
        state = dict(zip(self.model.states, point.state.tolist(), strict=True))
        return EquilibriumPoint(kind=point.kind, state=state, verdict=point.verdict)

    def is_endemic(self, value: float) -> bool:
        return any(each.kind == "endemic" for each in self.point(value).equilibria)

    def ladder(self, origin: float, doublings: Iterable[int]) -> list[float]:
        """Values at growing distances on both sides of `origin`, within the parameter's range."""
        unit, factors = abs(origin) or 1.0, [2.0**power for power in doublings]
        values = [origin + sign * unit * factor for factor in factors for sign in (-1, 1)]
        values += [origin / (1 + factor) for factor in factors]
        if math.isinf(self.lowest) and origin >= 0:
            # A rate without declared bounds is still not meant to be negative.
            values = [max(value, 0.0) for value in values]
        return sorted({origin, *(min(max(value, self.lowest), self.highest) for value in values)})


class CycleLine(_Line):
    """The same, judged over a whole cycle."""

    def __init__(self, system: System, parameter: str, progress: Progress, floquet: Floquet) -> None:
        super().__init__(system, parameter, progress)
        self._floquet = floquet

    def excess(self, value: float) -> float:
        """The logarithm of the largest multiplier, which has the sign of R0 - 1."""
        invasion = (domain := self._domain(value)) and self._floquet.invasion(domain.system)
        return float(invasion.log_multipliers[0]) if invasion else math.nan

    def point(self, value: float) -> ScanPoint:
        if (domain := self._domain(value)) is None or (invasion := self._floquet.invasion(domain.system)) is None:
            return ScanPoint(value=value, r0=None, equilibria=[])
        state = dict(zip(self.model.states, invasion.state.tolist(), strict=True))
        point = EquilibriumPoint(kind="disease_free", state=state, verdict=invasion.verdict)
        return ScanPoint(value=value, r0=self._floquet.r0(domain.system, invasion), equilibria=[point])

    def is_endemic(self, value: float) -> bool:
        return False

    def ladder(self, origin: float, doublings: Iterable[int]) -> list[float]:
        """A shorter one, since rates a million times faster would take a million times the steps."""
        return super().ladder(origin, (power for power in doublings if power < _CYCLE_DOUBLINGS))


def scan(system: System, settings: ScanSettings, progress: Progress) -> Scan:
    return scan_along(_Line(system, settings.parameter, progress), settings)


def scan_along(line: _Line, settings: ScanSettings) -> Scan:
    threshold = _threshold(line, line.ladder(line.current, range(-3, _DOUBLINGS)))
    limit = None if threshold is None else _endemic_limit(line, threshold)
    points = []
    for index, value in enumerate(np.linspace(*_range(line, settings, threshold), settings.points).tolist()):
        line.done = index / settings.points
        points.append(line.point(value))
    # The scan may show a crossing that the wide steps of the ladder passed over.
    crossed = [(a.value, b.value) for a, b in pairwise(points) if a.r0 and b.r0 and (a.r0 > 1) != (b.r0 > 1)]
    if crossed and not any(low <= (threshold or 0.0) <= high for low, high in crossed):
        found = _threshold(line, [value for pair in crossed for value in pair])
        if found is not None and (threshold is None or abs(found - line.current) < abs(threshold - line.current)):
            threshold, limit = found, _endemic_limit(line, found)
    return Scan(
        parameter=line.parameter,
        current=line.current,
        points=points,
        threshold=threshold,
        endemic_limit=limit,
        conclusion=_conclusion(line, threshold, limit),
    )


def _range(line: _Line, settings: ScanSettings, threshold: float | None) -> tuple[float, float]:
    landmarks = [0.0, 1.5 * line.current, 1.5 * (threshold or 0.0)]
    start = max(min(landmarks), line.lowest) if settings.start is None else settings.start
    end = min(max(landmarks), line.highest) if settings.end is None else settings.end
    if start < end:
        return start, end
    if settings.end is None:
        return start, min(start + (abs(start) or 1.0), line.highest)
    return max(end - (abs(end) or 1.0), line.lowest), end


def _threshold(line: _Line, values: list[float]) -> float | None:
    """The crossing nearest to the current value, among those that these rising values enclose."""
    excesses = [(value, excess) for value in values if math.isfinite(excess := line.excess(value))]
    crossings = []
    for (low, below), (high, above) in pairwise(excesses):
        if (below > 0) != (above > 0):
            root = brentq(
                lambda value: np.nan_to_num(line.excess(value)), low, high, xtol=1e-300, rtol=1e-12, disp=False
            )
            # R0 may also jump past 1, or stop being defined.
            if abs(line.excess(root)) < 1e-6:
                crossings.append(float(root))
    return min(crossings, key=lambda root: abs(root - line.current), default=None)


def _endemic_limit(line: _Line, threshold: float) -> float | None:
    """Follows an endemic state into R0 < 1 until it ends."""
    ladder = line.ladder(threshold, range(-12, _DOUBLINGS, 2))
    middle = ladder.index(threshold)
    for side in (ladder[middle + 1 :], ladder[:middle][::-1]):
        if side and line.excess(side[0]) < -AT_THRESHOLD and line.is_endemic(side[0]):
            for inside, outside in pairwise(side):
                if not line.is_endemic(outside):
                    for _ in range(_BISECTIONS):
                        half = (inside + outside) / 2
                        inside, outside = (half, outside) if line.is_endemic(half) else (inside, half)
                    return outside
    return None


def _conclusion(line: _Line, threshold: float | None, limit: float | None) -> Note:
    name, current = line.parameter, line.current
    if not line.model.infected:
        template = "A threshold of {parameter} needs the model's `infected` states. The scan shows its equilibria only."
        return note("threshold_needs_infected", template, parameter=name)
    if threshold is None:
        return note("threshold_not_found", "No value of {parameter} was found at which R0 is 1.", parameter=name)
    if limit is not None:
        code = "threshold_backward"
        template = (
            "R0 is 1 when {parameter} is {threshold:.4g} (it is now {current:.4g}), but infection that is already "
            "established lasts until {parameter} reaches {limit:.4g}."
        )
        return note(code, template, parameter=name, threshold=threshold, current=current, limit=limit)
    move, side = ("fall", "below") if threshold < current else ("rise", "above")
    values = f"from {{current:.4g}} to {side} {{threshold:.4g}}, where R0 is 1."
    if line.excess(current) > 0:
        code, template = f"{move}_to_end", f"To end transmission, {{parameter}} must {move} {values}"
    else:
        code, template = f"{move}_to_spread", f"For infection to spread, {{parameter}} would have to {move} {values}"
    return note(code, template, parameter=name, threshold=threshold, current=current)
