"""What a report says of the periods that are still being reported."""

from models.schema.estimate_result import EstimateResult
from models.schema.forecast import LOWER, MEDIAN, UPPER
from service.languages import Language
from service.report.outline import Card, Section, Table, told

_MOST_ROWS = 14


def completeness_card(result: EstimateResult, say: Language) -> Card | None:
    if (finding := next((each for each in result.findings if each.code.startswith("nowcast_")), None)) is None:
        return None
    percent = finding.values.get("percent")
    verdict = say("{percent} complete", percent=f"{percent:.0f}%") if isinstance(percent, float) else say("Incomplete")
    return Card(say("Still being reported"), verdict, say.note(finding))


def completeness_sections(result: EstimateResult, say: Language) -> list[Section]:
    if not result.nowcast:
        return [Section(say("Late reports"), told(result.findings, say, "latest_taken_as_complete"))]
    tables = []
    for nowcast in result.nowcast.values():
        periods = zip(nowcast.times, nowcast.reported, nowcast.completeness, nowcast.quantiles, strict=True)
        rows = [
            [
                say.period(time, short=True),
                say.number(reported),
                say.percent(None if share is None else 100 * share),
                say.count(final[MEDIAN], final[UPPER]),
                say.between(say.count(final[LOWER], final[UPPER]), say.count(final[UPPER], final[UPPER])),
            ]
            for time, reported, share, final in list(periods)[-_MOST_ROWS:]
        ]
        header = [
            say("Period"),
            say("Reported so far"),
            say("Usually in by now"),
            say("Expected in the end"),
            say("95% range"),
        ]
        tables.append(Table(header, rows))
    return [Section(say("Still being reported"), tables=tables)]
