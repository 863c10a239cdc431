"""What a backtest says of its scores."""

from models.context import Context
from models.notes import note
from models.schema.backtest import Scores, ScoreWithSteps
from models.schema.job import Note

# With 20 outcomes, true 95% intervals hold under 85% of them once in sixty backtests.
_LOWEST_COVERAGE, _FEWEST_OUTCOMES = 0.85, 20


def backtest_findings(name: str, scores: Scores, origins: int) -> list[Note]:
    score = scores.forecast
    if score.relative_wis is None or score.coverage_95 is None or score.coverage_50 is None:
        return [note("backtest_unscored", "The values of {series} give nothing to compare forecasts on.", series=name)]
    code, side = ("backtest_better", "lower") if score.relative_wis < 1 else ("backtest_worse", "higher")
    skill = (
        f"Over {{origins}} past forecasts of {{series}}, the error score was {{percent}}% {side} than that of "
        "expecting no change."
    )
    if not (percent := round(100 * abs(1 - score.relative_wis))):
        skill = "Over {origins} past forecasts of {series}, the error score was about that of expecting no change."
    coverage = "The 95% intervals held {coverage_95}% of what followed, and the 50% intervals {coverage_50}%."
    return [
        note(code, skill, series=name, origins=origins, percent=percent or None),
        note(
            "backtest_coverage",
            coverage,
            coverage_95=round(100 * score.coverage_95),
            coverage_50=round(100 * score.coverage_50),
        ),
        *_nowcast_findings(scores.nowcast),
    ]


def _nowcast_findings(score: ScoreWithSteps | None) -> list[Note]:
    if score is None or score.relative_wis is None or score.coverage_95 is None:
        return []
    sentence = (
        "The nowcasts' error score was {percent}% of that of taking the counts at face value, and their 95% intervals "
        "held {coverage_95}% of the final counts."
    )
    percent, covered = round(100 * score.relative_wis), round(100 * score.coverage_95)
    return [note("backtest_nowcast", sentence, percent=percent, coverage_95=covered)]


def warn_of_scores(name: str, scores: Scores, context: Context) -> None:
    found = scores.forecast
    if found.relative_wis is not None and found.relative_wis >= 1:
        message = f"The forecasts of {name} were no better than expecting no change."
        context.warn("no_better_than_baseline", message, series=name)
    if found.n < _FEWEST_OUTCOMES:
        message = f"Only {found.n} outcomes were scored, so chance weighs heavily on these scores."
        context.warn("few_outcomes", message, count=found.n)
    elif found.coverage_95 is not None and found.coverage_95 < _LOWEST_COVERAGE:
        percent = round(100 * found.coverage_95)
        message = f"The 95% intervals held only {percent}% of the outcomes, so on these data they are too narrow."
        context.warn("intervals_too_narrow", message, percent=percent)
