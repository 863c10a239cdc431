"""The outlook for the season, beside the earlier seasons' spread."""

from collections.abc import Callable, Sequence

from models.schema.estimate_result import EstimateResult
from models.schema.forecast import LOWER, MEDIAN, UPPER
from service.languages import Language
from service.report.outline import Section, Table, told


def season_sections(result: EstimateResult, say: Language) -> list[Section]:
    text, outlook = told(result.findings, say, "season_"), result.season
    if outlook is None:
        return [Section(say("The season"), text)]

    def period(index: float) -> str:
        return say.period(outlook.times[round(index)], short=True)

    def count(value: float) -> str:
        return say.count(value, 1e3)

    def cells(quantiles: Sequence[float], shown: Callable[[float], str]) -> list[str]:
        lower, median, upper = (shown(quantiles[level]) for level in (LOWER, MEDIAN, UPPER))
        return [median, lower if lower == upper else say.between(lower, upper)]

    figures = (
        (say("Time of the peak"), outlook.peak_time, period),
        (say("Count at the peak"), outlook.peak_size, count),
        (say("Total of the season"), outlook.total, count),
    )
    header = ["", say("This season"), say("95% range"), say("Earlier seasons"), say("95% range")]
    rows = [[name, *cells(figure.quantiles, shown), *cells(figure.past, shown)] for name, figure, shown in figures]
    return [Section(say("The season"), text, tables=[Table(header, rows)])]
