"""The reports of `simulate`, `discretization`, `perturbation`, `twin` and `sweep`."""

from models.schema.discretization import DiscretizationResult
from models.schema.perturbation import PerturbationResult
from models.schema.simulate import SimulateResult
from models.schema.sweep import SweepResult
from models.schema.twin import TwinResult
from service.charts.paths import filter_name
from service.charts.sweep import error_of, key_name, setting
from service.charts.wording import titled
from service.languages import Language
from service.report.outline import Card, Outline, Section, Table

_BEST_CELLS = 10


def simulate_outline(result: SimulateResult, say: Language) -> Outline:
    rows = [
        [titled(name, result, say), *map(say.number, (values[0], min(values), max(values), values[-1]))]
        for name, values in result.states.items()
    ]
    table = Table(["", say("First"), say("Lowest"), say("Highest"), say("Last")], rows)
    return Outline(say.note(result.conclusion), [Section(chart="states", tables=[table]), Section(chart="flows")])


def discretization_outline(result: DiscretizationResult, say: Language) -> Outline:
    rows = [
        [
            say.number(run.step),
            say("Diverged") if run.diverged else say.number(run.max_error, ".3g"),
            say.number(run.order, ".2f"),
            say("Yes") if run.negative else say("No"),
        ]
        for run in result.runs
    ]
    table = Table([say("Step"), say("Largest error"), say("Observed order"), say("Goes below zero")], rows)
    cards = [
        Card(say("Scheme"), {"euler": "Euler", "rk4": "Runge-Kutta 4"}[result.method]),
        Card(say("Observed order"), say.number(result.order, ".2f")),
    ]
    sections = [Section(chart="error", tables=[table]), Section(chart="states")]
    return Outline(say.note(result.conclusion), sections, cards=cards)


def perturbation_outline(result: PerturbationResult, say: Language) -> Outline:
    cards = [
        Card(say("Chaos"), say("Yes") if result.chaotic else say("No")),
        Card(say("Largest Lyapunov exponent"), say.number(result.lyapunov_exponent, ".3g")),
        Card(say("Separation"), say.between(*(say.number(result.separation[at], ".3g") for at in (0, -1)))),
    ]
    return Outline(say.note(result.conclusion), [Section(chart="separation"), Section(chart="states")], cards=cards)


def twin_outline(result: TwinResult, say: Language) -> Outline:
    columns = ["", *(filter_name(score, say) for score in result.filters)]
    errors, coverage = [], []
    for name in result.rmse:
        title = titled(name, result, say)
        errors.append([title, *(say.number(each.rmse[name].mean if each.rmse else None) for each in result.filters)])
        rates = (100 * each.coverage[name].rate if each.coverage else None for each in result.filters)
        coverage.append([title, *map(say.percent, rates)])
    sections = [
        Section(chart="truth"),
        Section(
            say("Errors"), [say("The mean RMSE over {runs} runs.", runs=result.runs)], tables=[Table(columns, errors)]
        ),
        Section(
            say("Coverage"), [say("How often the 95% intervals held the truth.")], tables=[Table(columns, coverage)]
        ),
    ]
    return Outline(say.note(result.conclusion), sections)


def sweep_outline(result: SweepResult, say: Language) -> Outline:
    ranked = sorted((row for row in result.rows if row.rank), key=lambda row: row.rank or 0)[:_BEST_CELLS]
    rows = [
        [
            str(row.rank),
            *(setting(row.settings[axis.key], say) for axis in result.axes),
            say.number(row.log_likelihood, ",.1f"),
            say.number(error_of(row, "one_step")),
            say.number(error_of(row, "filtered")),
        ]
        for row in ranked
    ]
    figures = say("Log-likelihood"), say("RMSE one period ahead"), say("RMSE after each update")
    text = [say("Each RMSE is the geometric mean over the series.")] if len(result.best.metrics or {}) > 1 else []
    table = Table([say("Rank"), *(key_name(axis.key) for axis in result.axes), *figures], rows)
    return Outline(
        say.note(result.conclusion), [Section(chart="sweep"), Section(say("The best settings"), text, tables=[table])]
    )
