"""The report of a `stability` job."""

from models.schema.job import JobResult
from models.schema.stability import Equilibrium, StabilityReport, StabilityResult
from service.charts.stability import equilibrium_names, verdict_word
from service.charts.wording import titled
from service.languages import Language, capital
from service.report.outline import Card, Outline, Section, Table

_MOST_EQUILIBRIA = 6
_LARGEST_ROUTH_TABLE = 13


def stability_outline(result: StabilityResult, say: Language) -> Outline:
    meaning = say("New infections from each one, where nobody is infected yet.")
    cards = [Card("R0", say.number(result.r0), say.note(result.r0_reason) if result.r0_reason else meaning)]
    if result.scan is not None:
        label = say("Threshold of {parameter}", parameter=result.scan.parameter)
        cards.append(Card(label, say.number(result.scan.threshold), say.note(result.scan.conclusion)))
    if result.cycle is not None:
        meaning = say("What a few infections are multiplied by in one cycle. Under 1, they die out.")
        cards.append(Card(say("Largest Floquet multiplier"), say.number(result.cycle.multipliers[0]), meaning))
    title = say("Equilibria") if result.cycle is None else say("The cycle")
    sections = [
        Section(chart="scan"),
        Section(title, list(map(say.note, result.notes)), tables=[equilibrium_table(result, result, say)]),
        Section(chart="eigenvalues"),
        Section(chart="elasticity"),
    ]
    names = equilibrium_names(list(result.equilibria), say)
    tables = [
        _routh_table(name, point, say) for name, point in zip(names[:_MOST_EQUILIBRIA], result.equilibria, strict=False)
    ]
    text = say("Each change of sign in the first column is an eigenvalue with a positive real part.")
    details = [Section(say("Routh-Hurwitz tables"), [text], tables=tables)] if any(each.rows for each in tables) else []
    return Outline(say.note(result.conclusion), sections, cards=cards, details=details)


def equilibrium_table(report: StabilityReport, result: JobResult, say: Language) -> Table:
    points = report.equilibria[:_MOST_EQUILIBRIA]
    euler = say("Euler's method at a step of {step}", step=report.step)
    rows = [
        [say("Verdict"), *(capital(verdict_word(point.verdict, say)) for point in points)],
        *(
            [titled(name, result, say), *(say.number(point.state[name]) for point in points)]
            for name in report.state_order
        ),
        [euler, *(capital(verdict_word(point.discrete.verdict, say)) for point in points)],
        [say("Largest stable Euler step"), *(say.number(point.discrete.max_stable_step) for point in points)],
    ]
    return Table(["", *equilibrium_names(list(report.equilibria), say)[: len(points)]], rows if points else [])


def _routh_table(name: str, point: Equilibrium, say: Language) -> Table:
    table = point.routh_hurwitz.table or []
    if not table or len(table) > _LARGEST_ROUTH_TABLE:
        return Table([], [])
    width = max(map(len, table))
    rows = [
        [
            say("Power {power}", power=len(table) - 1 - index),
            *(say.number(value, ".4g") for value in row),
            *[""] * (width - len(row)),
        ]
        for index, row in enumerate(table)
    ]
    return Table([name, *map(str, range(1, width + 1))], rows)
