"""The forecasts as they were issued, beside what happened."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from pydantic import Field

from models.forecasting.scoring import score
from models.schema.backtest import ScoreWithSteps
from models.schema.forecast import LEVELS, LOWER, MEDIAN, UPPER
from models.validation import Output
from service.monitors.history import History
from service.monitors.snapshot import Matrix
from store.monitors.forecasts import Issued
from store.monitors.runs import Run

# A year of them shows today's skill, and older ones would hide a change in it.
MOST_QUOTED = 52


class RecordedForecast(Output):
    """One place's forecast from one run."""

    place: str = Field(description="The place.")
    as_of: date = Field(description="The date of the run.")
    job: str = Field(description="The job that made it.")
    times: list[str] = Field(description="The first day of each period that was forecast.")
    quantiles: list[list[float]] = Field(description="By step, then by level.")
    observed: list[float | None] = Field(description="The latest counts; null where none has come.")
    settled: list[bool] = Field(description="Whether each count is complete enough to be scored.")


class PlaceScores(ScoreWithSteps):
    """Of one place."""

    place: str = Field(description="The place.")


class Record(Output):
    """A monitor's forecasts as they were issued, beside what happened."""

    scores: ScoreWithSteps = Field(description="Over the outcomes that have settled, of all places or the one chosen.")
    places: list[PlaceScores] = Field(description="The same for each place.")
    levels: list[float] = Field(description="The 23 quantile levels.")
    forecasts: list[RecordedForecast] = Field(description="The newest first, up to `limit`.")
    total: int = Field(description="How many forecasts there are in all.")


def of_record(runs: Sequence[Run]) -> list[Run]:
    """One for each date: its last, short of any that was made once a later date had run, with hindsight."""
    chosen: dict[date, Run] = {}
    newest = date.min
    for run in sorted(runs, key=lambda run: run.number):
        if run.as_of >= newest or run.as_of not in chosen:
            chosen[run.as_of] = run
        newest = max(newest, run.as_of)
    return [chosen[day] for day in sorted(chosen)]


def one_step(issued: Iterable[Issued]) -> dict[str, dict[str, list[Any]]]:
    """For each place, its forecasts of the next period as a request's `issued` takes them."""
    by_place: dict[str, dict[str, list[Any]]] = defaultdict(dict)
    for each in issued:
        forecast, time = each.forecast, each.forecast["times"][0]
        figures = [*forecast["quantiles"][[MEDIAN, LOWER, UPPER]].tolist(), float(forecast["baseline"][MEDIAN])]
        by_place[each.place][time] = [time, *figures]
    names = ("times", "predicted", "lower", "upper", "naive")
    return {
        place: dict(zip(names, map(list, zip(*rows.values(), strict=True)), strict=True))
        for place, rows in by_place.items()
    }


@dataclass(frozen=True, eq=False)
class Outcome:
    place: str
    issued: Issued
    observed: list[float | None]
    settled: list[bool]

    def steps(self, name: str) -> Matrix:
        """Of the forecast's `quantiles` or its `baseline`."""
        return np.reshape(self.issued.forecast[name], (-1, len(LEVELS)))

    def shown(self) -> RecordedForecast:
        return RecordedForecast(
            place=self.place,
            as_of=self.issued.run.as_of,
            job=self.issued.job_id,
            times=self.issued.forecast["times"],
            quantiles=self.steps("quantiles").tolist(),
            observed=self.observed,
            settled=self.settled,
        )

    def rows(self) -> Iterator[list[Any]]:
        past = self.shown()
        for step, (time, quantiles) in enumerate(zip(past.times, past.quantiles, strict=True)):
            interval = (quantiles[level] for level in (MEDIAN, LOWER, UPPER))
            outcome = past.observed[step], str(past.settled[step]).lower()
            yield [past.place, past.as_of.isoformat(), step + 1, time, *outcome, *interval, *quantiles, past.job]


CSV_COLUMNS = (
    *("place", "as_of", "step", "time", "observed", "settled", "median", "lower", "upper"),
    *(f"q{level}" for level in LEVELS),
    "job",
)


def outcomes_of(issued: Sequence[Issued], history: History) -> list[Outcome]:
    """A count has settled once its place's latest run took it as nine tenths complete."""
    steps, names = {time: step for step, time in enumerate(history.times)}, history.names
    settled = {history.roll.positions.get(each.place): each.forecast["settled"] for each in issued}
    outcomes = []
    for each in issued:
        position, times = history.roll.positions.get(each.place), each.forecast["times"]
        counts: list[float | None] = [None] * len(times)
        # Counts from after a restart may not be of what was forecast before it.
        if position is not None and history.first and each.run.as_of >= history.first:
            known = (float(history.values[position, steps[time]]) if time in steps else np.nan for time in times)
            counts = [None if np.isnan(count) else count for count in known]
        flags = [count is not None and time <= settled[position] for time, count in zip(times, counts, strict=True)]
        outcomes.append(Outcome(each.place if position is None else names[position], each, counts, flags))
    return outcomes


def record_of(outcomes: Sequence[Outcome], limit: int) -> Record:
    by_place = defaultdict(list)
    for outcome in outcomes:
        by_place[outcome.place].append(outcome)
    newest = sorted(outcomes, key=lambda outcome: outcome.issued.run.as_of, reverse=True)[:limit]
    return Record(
        scores=_scores(outcomes),
        places=[PlaceScores(place=place, **dict(_scores(own))) for place, own in sorted(by_place.items())],
        levels=list(LEVELS),
        forecasts=[outcome.shown() for outcome in newest],
        total=len(outcomes),
    )


def _scores(outcomes: Sequence[Outcome]) -> ScoreWithSteps:
    shape = len(outcomes), max((len(outcome.settled) for outcome in outcomes), default=0)
    (ours, baseline), counts = np.zeros((2, *shape, len(LEVELS))), np.full(shape, np.nan)
    for row, outcome in enumerate(outcomes):
        at = row, slice(len(outcome.settled))
        ours[at], baseline[at] = outcome.steps("quantiles"), outcome.steps("baseline")
        counts[at] = np.where(outcome.settled, np.array(outcome.observed, dtype=float), np.nan)
    return score(ours, baseline, counts)
