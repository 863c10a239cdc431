"""A place's small chart, as the outlines of an SVG. A bulletin has a dozen, too many to wait for matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass

from models.schema.alert import Alert

WIDTH, HEIGHT = 160, 50
_Values = Sequence[float | None]


@dataclass(frozen=True)
class Sparkline:
    paths: dict[str, str]
    """By the class that styles each, in the order of drawing."""
    top: float
    """The count at its upper edge."""


def sparkline(alert: Alert) -> Sparkline:
    room, now = WIDTH / len(alert.times), alert.now
    top = 1.1 * max(1.0, *(value or 0 for value in (*alert.observed, *alert.expected, *alert.threshold)))

    def y(value: float) -> str:
        return f"{HEIGHT * (1 - min(value / top, 1)):.1f}"

    def points(values: _Values, first: int = 0) -> list[str]:
        known = ((step, value) for step, value in enumerate(values) if value is not None and step >= first)
        return [f"{(step + 0.5) * room:.1f} {y(value)}" for step, value in known]

    def line(through: list[str]) -> str:
        return "M" + "L".join(through) if through else ""

    def bars(values: _Values, steps: Sequence[int]) -> str:
        known = ((step, value) for step in steps if (value := values[step]))
        return "".join(
            f"M{(at + 0.15) * room:.1f} {HEIGHT}V{y(value)}h{0.7 * room:.1f}V{HEIGHT}z" for at, value in known
        )

    past = range(now + 1)
    paths = {
        "usual": line(points(alert.usual_upper) + points(alert.usual_lower)[::-1]),
        "range": line(points(alert.upper, now + 1) + points(alert.lower, now + 1)[::-1]),
        "to-come": bars(alert.expected, [step for step in past if alert.upper[step] is not None]),
        "under": bars(alert.observed, [step for step in past if (alert.probability_above[step] or 0) < 0.5]),
        "above": bars(alert.observed, [step for step in past if (alert.probability_above[step] or 0) >= 0.5]),
        "threshold": line(points(alert.threshold)),
        "forecast": line(points(alert.expected, now + 1)),
    }
    return Sparkline({name: path for name, path in paths.items() if path}, top)
