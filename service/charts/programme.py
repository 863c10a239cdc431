"""The charts of a programme: its surveys, rounds and threshold, and the chance of being under it."""

import math

from models.language.priors import Z95
from models.schema.estimate_result import EstimateResult
from models.schema.programme import Plan, Programme
from service.charts.shapes import GREY, INK, PENS, Band, Chart, Dots, Layer, Line, Plot, Rule
from service.languages import Language, capital


def plan_name(plan: Plan, say: Language) -> str:
    if plan.name == "stop":
        return say("Treatment stops")
    return say("Rounds at {percent}%", percent=round(100 * plan.coverage))


def programme_charts(programme: Programme, result: EstimateResult, say: Language) -> dict[str, Chart]:
    fit, times, shown = result.series[programme.of], programme.observed_at, slice(_years_shown(programme))
    path = result.states[programme.of].smoothed if programme.of in result.states else fit.filtered
    ahead, first = programme.times[shown], programme.plans[0]
    layers: list[Layer] = [
        Dots(times, [None if share is None else 100 * share for share in fit.observed], say("Surveys"), size=8),
        Line(times, _percents(path.mean), say("Model's fit")),
        Band(times, _percents(path.lower), _percents(path.upper)),
        Band(ahead, _percents(first.lower[shown]), _percents(first.upper[shown]), colour=PENS[0][0]),
    ]
    for time, share, tested in zip(times, fit.observed, fit.tested or (), strict=False):
        if share is not None and tested:
            layers.append(Line([time, time], _percents(_wilson(share, tested)), colour=INK, width=1.0))
    chances: list[Layer] = [Rule("y", 100 * programme.confidence, dash="dotted")]
    for plan, (colour, dash) in zip(programme.plans, PENS, strict=True):
        layers.append(Line(ahead, _percents(plan.median[shown]), plan_name(plan, say), colour, dash))
        chances.append(Line(ahead, _percents(plan.probability_below[shown]), plan_name(plan, say), colour, dash))
    given = [time for time, share in zip(programme.round_times, programme.round_coverages, strict=True) if share]
    layers += [
        Dots(given, [0.0] * len(given), say("Rounds given"), GREY, "triangle", 10),
        Rule("y", 100 * programme.below, say("Threshold of {percent}%", percent=100 * programme.below), colour=INK),
    ]
    level = Plot(layers, f"{capital(say.term(programme.of))} (%)", from_zero=True)
    caption = say("Bars and bands are 95% intervals. Each year's level is the one before its round.")
    needed = say("The dotted line is the chance that counts as enough.")
    return {
        "programme": Chart(say("Surveys, rounds and the threshold"), caption, [level], height=270),
        "target": Chart(say("Chance of being under the threshold (%)"), needed, [Plot(chances, from_zero=True)]),
    }


def _years_shown(programme: Programme) -> int:
    """A little past the year in which the target is reached, so that the surveys stay large enough to read."""
    needed = programme.plans[0].rounds_needed
    return len(programme.times) if needed is None else max(needed + 3, 6)


def _percents(shares: list[float]) -> list[float]:
    return [100 * share for share in shares]


def _wilson(share: float, tested: float) -> list[float]:
    """Wilson's 95% interval, which holds at 0 positives."""
    pull = Z95**2 / tested
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return [(share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1)]
