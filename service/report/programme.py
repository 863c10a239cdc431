"""The report of an estimate for a programme: how many more rounds, and only then the evidence."""

from dataclasses import replace

from models.schema.estimate_result import EstimateResult
from models.schema.programme import Programme
from service.charts.programme import plan_name
from service.languages import Language, capital
from service.report.outline import Card, Outline, Section, Table


def programme_outline(usual: Outline, programme: Programme, result: EstimateResult, say: Language) -> Outline:
    """`usual` is that of any estimate, whose sections become the details."""
    first, *others = (note for note in result.findings if note.code.startswith("target_"))
    now, year = programme.now, say.number(programme.times[0], "g")
    interval = say(
        "95% interval {lower} to {upper}", lower=say.percent(100 * now.lower), upper=say.percent(100 * now.upper)
    )
    chance = say("Chance that it is under {percent}%", percent=100 * programme.below)
    cards = [
        Card(f"{capital(say.term(programme.of))}, {year}", say.percent(100 * now.estimate), interval),
        Card(chance, say.chance(programme.probability_below)),
    ]
    for plan in programme.plans[:2]:
        needed = f"> {plan.rounds[-1]}" if plan.rounds_needed is None else str(plan.rounds_needed)
        cards.append(Card(say("More rounds at {percent}%", percent=round(100 * plan.coverage)), needed))
    rows = [
        [say.number(time, "g"), *(say.chance(plan.probability_below[index]) for plan in programme.plans)]
        for index, time in enumerate(programme.times)
    ]
    table = Table([say("Year"), *(plan_name(plan, say) for plan in programme.plans)], rows)
    sections = [Section(chart="programme"), Section(chart="target", tables=[table])]
    answer = [say.note(note) for note in (first, *others) if note.code != "target_now"]
    # A model that does not fit has no answer, so that stays what the reader takes away.
    span = say(
        "Data from {first} to {last}",
        first=say.number(programme.observed_at[0], "g"),
        last=say.number(programme.observed_at[-1], "g"),
    )
    is_doubtful = usual.tone == "doubtful"
    headline = usual.headline if is_doubtful else answer.pop(0)
    details = [*(section for section in usual.sections if section.chart != "rt"), *usual.details]
    return replace(
        usual,
        headline=headline,
        tone="doubtful" if is_doubtful else "plain",
        text=answer,
        cards=cards,
        span=span if isinstance(result.times[0], float) else usual.span,
        sections=sections,
        details=details,
    )
