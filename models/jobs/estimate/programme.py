"""How many more rounds a programme needs: the fitted model, run on under each plan on the same random draws."""

from dataclasses import replace
from datetime import date

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.forecasting.automatic import AutomaticSimulator
from models.forecasting.forecaster import finite_paths
from models.forecasting.simulation import Change
from models.inference.draws import quantiles_of
from models.language.definition import YEAR
from models.language.expression import symbol
from models.language.schedule import Course, Occurrences
from models.limits import UNLIMITED
from models.notes import note
from models.schema.estimate import EstimateRequest
from models.schema.forecast import Interval
from models.schema.job import Note
from models.schema.programme import Plan, PlanName, Programme, ProgrammeSettings
from models.schema.timed import occurrences_of
from models.timeline import Timeline

# WHO's surveillance after treatment stops lasts about this many years.
_YEARS_WATCHED = 5


def programme_of(request: EstimateRequest, simulator: AutomaticSimulator, context: Context) -> Programme | None:
    model, timeline = simulator.posterior.system.model, simulator.posterior.counts.timeline
    if (target := model.definition.target) is None:
        return None
    levels = [model.derived.get(name, symbol(name)) for name in (target.of, *simulator.names)]
    if levels[0] not in levels[1:]:
        context.warn("target_not_observed", f"Observe {target.of} to learn how many rounds it takes.", name=target.of)
        return None
    settings, schedule, row = request.programme or ProgrammeSettings(), model.schedule, levels[1:].index(levels[0])
    year, last, below = YEAR / timeline.days_per_unit, float(timeline.edges[-1]), settings.below or target.below

    # Rounds that repeat without end are known only as far as the data go.
    listed = [
        replace(each, times=each.times[each.times < last - schedule.slack]) if event.every and not event.until else each
        for event, each in zip(request.events, schedule.events, strict=True)
        if each.name == target.event
    ]
    rounds = replace(schedule, events=tuple(listed)).event_times
    usual = simulator.posterior.fit.estimates.get(target.coverage, model.parameters[target.coverage])
    course = schedule.courses.get(target.coverage, Course())
    coverages = np.nan_to_num(course.pieces(rounds, schedule.slack)[0], nan=usual)
    due = max(last, rounds[coverages > 0].max(initial=-np.inf) + year)
    before = np.linspace(last, due, 1 + int(np.clip(np.ceil((due - last) / year - 1e-9), 1, 100)))[1:-1]
    times = due + year * np.arange(settings.years + 1)
    edges = np.concatenate([timeline.edges, before, times])
    future = replace(timeline, edges=edges, labels=_years(timeline, edges[1:]))
    events = occurrences_of(request.events, request.definition.events, future, UNLIMITED)
    kept = [*(each for each in events if each.name != target.event), *listed]
    coming = Occurrences(target.event, listed[-1].key if listed else target.event, "programme", times[:-1])

    coverage = settings.coverage or float(np.append(usual, coverages[coverages > 0])[-1])
    plans: dict[PlanName, float] = {
        "continue": coverage,
        "improve": settings.improved_coverage or round((1 + coverage) / 2, 2),
        "stop": 0.0,
    }

    def change(share: float) -> Change:
        planned = replace(schedule, events=(*kept, coming) if share else tuple(kept))
        if target.coverage not in schedule.courses:
            return Change(due, {target.coverage: (0.0, share)}, schedule=planned)
        courses = {**schedule.courses, target.coverage: course.changed(due, usual, (0.0, share), (0.0, 1.0))}
        return Change(schedule=replace(planned, courses=courses))

    runs = finite_paths(simulator, future, timeline.steps, [change(share) for share in plans.values()])
    made = [
        _plan(name, share, run.means[row, len(before) :], below, settings.confidence)
        for (name, share), run in zip(plans.items(), runs, strict=True)
    ]
    return Programme(
        of=simulator.names[row],
        below=below,
        confidence=settings.confidence,
        times=_years(timeline, times),
        now=Interval(estimate=made[0].median[0], lower=made[0].lower[0], upper=made[0].upper[0]),
        probability_below=made[0].probability_below[0],
        observed_at=_years(timeline, timeline.edges[1:][timeline.reported]),
        round_times=_years(timeline, rounds),
        round_coverages=coverages.tolist(),
        plans=made,
    )


def _plan(name: PlanName, coverage: float, draws: Floats, below: float, confidence: float) -> Plan:
    chances, (lower, median, upper) = (draws < below).mean(axis=1), quantiles_of(draws, (0.025, 0.5, 0.975)).T.tolist()
    rounds = [count if coverage else 0 for count in range(len(draws))]
    return Plan(
        name=name,
        coverage=coverage,
        rounds_needed=next(
            (count for count, chance in zip(rounds, chances, strict=True) if chance >= confidence), None
        ),
        rounds=rounds,
        median=median,
        lower=lower,
        upper=upper,
        probability_below=chances.tolist(),
    )


def _years(timeline: Timeline, times: Floats) -> list[float]:
    """Numbers as the request gives them, and dates as years with a fraction."""
    origin = timeline.origin
    if isinstance(origin, date):
        days = origin.timetuple().tm_yday - 1 + times * timeline.days_per_unit
        return [round(origin.year + each / YEAR, 2) for each in days.tolist()]
    return [float(f"{origin + each:.12g}") for each in times]


def programme_findings(programme: Programme, confirmed_by: str | None) -> list[Note]:
    (same, improved, stopped), now, times = programme.plans, programme.now, programme.times
    notes = [
        _rounds(same, programme),
        note(
            "target_now",
            "In {year:g}, before any further round, {series} is about {estimate:g}% (95% interval {lower:g}% to "
            "{upper:g}%), and the chance that it is under {below:g}% is {percent}%.",
            year=times[0],
            series=programme.of,
            estimate=_percent(now.estimate),
            lower=_percent(now.lower),
            upper=_percent(now.upper),
            below=_percent(programme.below),
            percent=_chance(programme.probability_below),
        ),
    ]
    if same.rounds_needed != 0 and improved.coverage != same.coverage:
        notes.append(_rounds(improved, programme))
    later = min(_YEARS_WATCHED, len(times) - 1)
    template = "If treatment stops, the chance of being under the threshold in {year:g} is {percent}%."
    notes.append(note("target_stop", template, year=times[later], percent=_chance(stopped.probability_below[later])))
    if confirmed_by:
        template = "This informs a {survey}, and does not replace one: do not stop treatment on the model's word alone."
        notes.append(note("target_informs", template, survey=confirmed_by))
    return notes


def _rounds(plan: Plan, programme: Programme) -> Note:
    coverage, below, chance = round(100 * plan.coverage), _percent(programme.below), round(100 * programme.confidence)
    if plan.rounds_needed is None:
        template = (
            "At {coverage}% coverage, even {rounds} more yearly rounds do not give a {chance}% chance of being under "
            "{below:g}%."
        )
        return note("target_far", template, coverage=coverage, rounds=plan.rounds[-1], chance=chance, below=below)
    if plan.rounds_needed == 0:
        template = "The chance that {series} is under {below:g}% is already at least {chance}%."
        return note("target_met", template, series=programme.of, below=below, chance=chance)
    rounds = "round gives" if plan.rounds_needed == 1 else "rounds give"
    template = (
        f"At {{coverage}}% coverage, {{rounds}} more yearly {rounds} a {{chance}}% chance of being under {{below:g}}%, "
        "in {year:g}."
    )
    year = programme.times[plan.rounds_needed]
    return note(
        "target_rounds", template, coverage=coverage, rounds=plan.rounds_needed, chance=chance, below=below, year=year
    )


def _percent(share: float) -> float:
    return float(f"{100 * share:.2g}")


def _chance(chance: float) -> int:
    # No model of real surveys is ever certain.
    return min(99, max(1, round(100 * chance)))
