"""Counts on a chart, with those that are still arriving set apart from what they are expected to come to."""

from models.schema.estimate_result import EstimateResult
from models.schema.forecast import LOWER, MEDIAN, UPPER
from service.charts.shapes import PURPLE, Band, Dots, Layer, Line
from service.languages import Language


def count_layers(name: str, shown: slice, result: EstimateResult, say: Language) -> list[Layer]:
    times, observed = result.times[shown], result.series[name].observed[shown]
    if (nowcast := result.nowcast.get(name)) is None:
        return [Dots(times, observed, say("Reported"))]
    steps = [step for step, time in enumerate(nowcast.times) if time in times]
    filling = [nowcast.times[step] for step in steps]
    finished = len(times) - len(filling)
    # The band opens from the last finished count, which also gives a single period a width.
    anchor = [value for value in observed[:finished][-1:] if value is not None]
    span = times[finished - len(anchor) :]
    median, lower, upper = ([*anchor, *(nowcast.quantiles[step][q] for step in steps)] for q in (MEDIAN, LOWER, UPPER))
    return [
        Dots(times[:finished], observed[:finished], say("Reported")),
        Dots(filling, [nowcast.reported[step] for step in steps], say("Reported so far"), shape="ring"),
        Line(span, median, say("Expected in the end"), PURPLE, width=2.4),
        Band(span, lower, upper, "", PURPLE, 0.22),
    ]
