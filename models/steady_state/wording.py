"""What the equilibria mean, in plain words."""

import numpy as np

from models.notes import note
from models.schema.job import Note, Verdict
from models.steady_state.domain import Domain
from models.steady_state.r0 import AT_THRESHOLD
from models.steady_state.search import Found, Point, eigenvalues_within, grows_unaided
from models.steady_state.spectrum import verdict_of
from models.steady_state.system import System

_CONCLUSIONS = {
    "infection_dies_out": "Each case leads to fewer than one more, so infection that is brought in dies out.",
    "infection_bistable": "A few cases die out, but a large outbreak settles at an endemic level, so bringing R0 just "
    "below 1 does not end transmission.",
    "infection_at_threshold": "Each case leads to just one more, so the smallest change decides whether "
    "infection spreads.",
    "infection_persists": "Infection that is brought in spreads, and the population has a stable endemic level.",
    "infection_unsettled": "Infection that is brought in spreads, and no endemic level is stable, so expect "
    "repeated waves.",
    "infection_outbreak": "Infection that is brought in spreads, but no endemic level was found for it to settle at.",
    "infection_always_present": "The model has no disease-free state, and infection has a stable endemic level.",
}


def conclusion(domain: Domain, points: list[Point], r0: float | None) -> Note:
    if not points:
        return note("no_equilibrium", "No equilibrium was found: at these values the model never comes to rest.")
    if code := _course_of_infection(domain, points, r0):
        return note(code, _CONCLUSIONS[code])
    stable = sum(point.verdict == "stable" for point in points)
    template = "Equilibria found: {count}; stable, so that small departures from them die away: {stable}."
    return note(
        "equilibria_counted", template, count=sum(point.eigenvalues is not None for point in points), stable=stable
    )


def for_an_instant(said: Note, system: System) -> Note:
    """With the sentence that must follow it, if the model changes with time."""
    if not (system.changes_with_time or system.model.schedule.given or system.model.schedule.events):
        return said
    template = (
        "That holds only for the instant t = {instant:g}, and leaves out any events; for a whole cycle, give a "
        "stability job a `period`."
    )
    limit = note("holds_for_an_instant", template, instant=system.time)
    return said.model_copy(update={"message": f"{said.message} {limit.message}", "values": said.values | limit.values})


def _course_of_infection(domain: Domain, points: list[Point], r0: float | None) -> str | None:
    first = points[0]
    endemic = {point.verdict for point in points if point.kind == "endemic"}
    if first.kind != "disease_free":
        return "infection_always_present" if "stable" in endemic else None
    if first.eigenvalues is None or grows_unaided(domain, first):
        return None
    invasion: Verdict = verdict_of(eigenvalues_within(first, domain.infected & ~domain.tallies))
    if r0 is not None:
        invasion = "marginal" if abs(r0 - 1) <= AT_THRESHOLD else "unstable" if r0 > 1 else "stable"
    if invasion != "unstable" and "stable" in endemic:
        return "infection_bistable"
    if invasion != "unstable":
        return "infection_dies_out" if invasion == "stable" else "infection_at_threshold"
    if "stable" in endemic:
        return "infection_persists"
    return "infection_unsettled" if endemic == {"unstable"} else "infection_outbreak"


def assumptions(domain: Domain, found: Found) -> list[Note]:
    system, points, notes = domain.system, found.points, []
    states = np.array(system.model.states)
    if system.changes_with_time:
        template = (
            "Rates change with time, and are held as at t = {time:g}; over a whole season the verdict may differ."
        )
        notes.append(note("rates_held", template, time=system.time))
    if any(flow.imported for flow in system.model.flows):
        notes.append(note("imports_left_out", "Infection that comes from outside is left out."))
    if not domain.infected.any():
        template = "The model does not list its `infected` states, so no equilibrium is called disease-free or endemic."
        notes.append(note("infected_not_listed", template))
    if len(domain.laws):
        template = (
            "The model conserves totals of {states}, so equilibria and verdicts are for the totals it starts with."
        )
        notes.append(note("totals_conserved", template, states=", ".join(states[domain.laws.any(axis=0)])))
    if domain.tallies.any():
        template = "No rate depends on {states}, which may keep growing while the other states are at rest."
        notes.append(note("running_tally", template, states=", ".join(states[domain.tallies])))
    if points and points[0].kind == "disease_free":
        at_rest = (eigenvalues_within(points[0], ~domain.infected & ~domain.tallies) == 0).sum()
        if at_rest > len(domain.laws) and system.model.equations:
            template = (
                "The disease-free points form a line, and `equations` do not tell who is immune, so the verdict is for "
                "the point nearest the initial state. To judge a fresh population, start with everyone susceptible."
            )
            notes.append(note("line_near_start", template))
        elif at_rest > len(domain.laws):
            template = "The disease-free points form a line; the one shown has nobody immune from past infection."
            notes.append(note("line_of_equilibria", template))
    if any(point.eigenvalues is None for point in points):
        template = "An equilibrium is left out, because a rate has no finite slope there and so gives no verdict."
        notes.append(note("no_jacobian", template))
    if not found.complete:
        template = "The model has so many equilibria, or combinations of absent states, that some may be missing."
        notes.append(note("search_incomplete", template))
    return notes
