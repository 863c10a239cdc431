"""How a place stands, in the few words that a row of the list or a card of the bulletin has room for."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from models.periods import week_number
from models.schema.alert import CHANGE_SPANS, Alert, Level
from service.languages import Language

_PLACE_LABELS = ("place", "district", "location")
_LEFT_OUT_LETTERS = 40


def level_names(say: Language) -> dict[Level, str]:
    return {"alert": say("Alert"), "watch": say("Watch"), "normal": say("Normal"), "unknown": say("Unknown")}


def place_name(place: str | None, labels: Mapping[str, str]) -> str | None:
    """A file that names no place has one called `all`."""
    return next(filter(None, [None if place == "all" else place, *map(labels.get, _PLACE_LABELS)]), None)


def without(left_out: Sequence[str], say: Language) -> str:
    """Of the whole area."""
    return say("without {names} (no report)", names=say.names(left_out, _LEFT_OUT_LETTERS))


def reason(alert: Alert, say: Language) -> str:
    latest = alert.latest
    if alert.reporting != "reported":
        return _silence(alert, say)
    if latest.threshold is None:
        return say("Too few earlier counts to compare with")
    if latest.times_usual is None or latest.usual is None or alert.method == "fixed":
        parts = [say("The threshold is {count}", count=math.floor(latest.threshold))]
    else:
        ratio, usual = _times_usual(latest.times_usual, say), round(latest.usual)
        parts = [
            say("{ratio} times the recent {usual}", ratio=ratio, usual=usual)
            if alert.baseline == "recent"
            else say("{ratio} times the usual {usual}", ratio=ratio, usual=usual)
        ]
    if alert.level == "watch":
        parts.append(say("{percent} chance of passing the threshold", percent=say.chance(alert.probability_soon or 0)))
    elif latest.change:
        percent, span = say.percent(100 * abs(latest.change)), say.term(CHANGE_SPANS[alert.cadence][1])
        parts.append(
            say("up {percent} on the previous {span}", percent=percent, span=span)
            if latest.change > 0
            else say("down {percent} on the previous {span}", percent=percent, span=span)
        )
    return "; ".join(parts)


def _silence(alert: Alert, say: Language) -> str:
    periods, before = alert.silent_periods, alert.now - alert.silent_periods
    if alert.reporting == "silent":
        text = say("Suddenly zero") if periods == 1 else say("Suddenly zero, for {count} periods", count=periods)
    else:
        text = say("No report") if periods == 1 else say("No report for {count} periods", count=periods)
    if before < 0 or (count := alert.observed[before]) is None:
        return text
    if (alert.probability_above[before] or 0) >= 0.5:
        return say("{silence}; it was on alert, with {count}", silence=text, count=round(count))
    return say("{silence}; the count before was {count}", silence=text, count=round(count))


def _times_usual(ratio: float, say: Language) -> str:
    return say.number(ratio, ".1f" if ratio < 10 else ",.0f")


def week_label(alert: Alert) -> str | None:
    if alert.cadence != "weekly":
        return None
    return "{}-W{:02}".format(*week_number(date.fromisoformat(alert.latest.time)))
