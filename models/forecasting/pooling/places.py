"""From places' requests to their panel, and from what it teaches to each place's loans."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.context import Context, Progress
from models.engine.jit import Floats
from models.forecasting.pooling.learning import Lesson, lessons
from models.forecasting.pooling.panel import Panel
from models.language.definition import YEAR
from models.observations.counts import Counts, read_counts
from models.schema.estimate import ForecastingRequest
from models.schema.pooling import Borrowed, Loan
from models.timeline import Timeline
from models.tuning import EVIDENCE_STEPS, LONGEST_LOAN

_USUAL_DAYS = {"daily": 1, "weekly": 7, "biweekly": 14, "monthly": YEAR / 12, "quarterly": YEAR / 4, "yearly": YEAR}
# No count is this large, and its exponential must not overflow.
_LARGEST = 1e15


def fingerprint(request: ForecastingRequest, counts: Counts) -> int:
    covariates = [np.nan_to_num(np.array(each, float), nan=np.inf) + 0.0 for each in request.covariate_values.values()]
    numbers = np.concatenate([[counts.seed], *covariates]).astype("<f8")
    return int.from_bytes(hashlib.sha256(numbers.tobytes()).digest()[:4])


@dataclass(frozen=True)
class Place:
    """The little that pooling keeps of a request. The arrays are by the place's own steps."""

    name: str
    first_day: int
    counts: Floats
    covariates: dict[str, Floats]
    origins: dict[int, int]
    """The index of the observation, for each step that is forecast from."""
    fingerprint: int
    replayed: ForecastingRequest | None
    """Kept only where a backtest must read the counts anew at each origin, since they were revised."""

    def counts_at(self, step: int) -> Floats:
        if self.replayed is None or step < 0:
            return self.counts[: max(step + 1, 0)]
        data, model = self.replayed.data, self.replayed.build_model()
        timeline = data.timeline(model)
        index = max(int(np.searchsorted(timeline.reported, step, "right")) - 1, 0)
        if data.report_days and timeline.day_numbers[timeline.reported[index] + 1] <= data.report_days[0]:
            return self.counts[:0]
        return _finished(read_counts(data.up_to(index, timeline), model, Context(0)))[: step + 1]


class Pool:
    """Places that run the same request. It takes a single one too, which then has only its covariates."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._earliest: Timeline | None = None
        self._horizon = 0

    def add(self, name: str, request: ForecastingRequest) -> None:
        counts = read_counts(request.data, request.build_model(), Context(0))
        timeline, series = counts.timeline, request.data.series[0]
        horizon, given = request.horizon(timeline), len(timeline.reported)
        origins = {int(timeline.reported[index]): index for index in request.chosen_origins(horizon)}
        # A backtest cannot know the weather to come.
        is_backtest, covariates = request.kind == "backtest", {}
        for key, values in request.covariate_values.items():
            ahead = np.array([] if is_backtest else values[given:], dtype=float)
            ahead = ahead[: np.max(np.flatnonzero(~np.isnan(ahead)), initial=-1) + 1]
            covariates[key] = np.append(timeline.spread(values[:given]), ahead[:LONGEST_LOAN])
        replayed = request if is_backtest and (series.reports or series.type == "cumulative") else None
        day, mark = int(timeline.day_numbers[0]) if timeline.periods else 0, fingerprint(request, counts)
        if self._earliest is None or day < self._earliest.day_numbers[0]:
            self._earliest, self._horizon = timeline, min(horizon, LONGEST_LOAN)
        self.places.append(Place(name, day, _finished(counts), covariates, origins, mark, replayed))

    def borrowed(self, progress: Progress) -> Iterator[Borrowed]:
        """For each place, in the order in which they were added."""
        assert self._earliest is not None
        axis = self._earliest.extended(max(len(place.counts) for place in self.places) + LONGEST_LOAN + EVIDENCE_STEPS)
        starts = axis.steps_of(np.array([place.first_day for place in self.places])).tolist() if axis.periods else [0]
        wanted = sorted(
            {start + step for start, place in zip(starts, self.places, strict=True) for step in place.origins}
        )
        passes = [[step] for step in wanted] if any(place.replayed for place in self.places) else [wanted]
        learned: dict[int, Lesson] = {}
        for number, steps in enumerate(passes):
            part = Context(0, progress).trial(number / len(passes), (number + 1) / len(passes))
            panel = self._panel(axis, starts, steps[-1])
            learned |= {each.step: each for each in lessons(panel, set(steps), self._horizon, part.progress)}
        for row, (start, place) in enumerate(zip(starts, self.places, strict=True)):
            loans = [self._loan(learned[start + step], row, index) for step, index in place.origins.items()]
            yield Borrowed(fingerprint=place.fingerprint, loans=loans)

    def _panel(self, axis: Timeline, starts: Sequence[int], last: int) -> Panel:
        counts = (place.counts_at(last - start) for start, place in zip(starts, self.places, strict=True))
        known_ahead = defaultdict(list)
        for place in self.places:
            for name, values in place.covariates.items():
                known_ahead[name].append(len(values) - len(place.counts))
        covariates = {
            name: _aligned((each.covariates[name] for each in self.places), starts, last + 1 + int(np.median(ahead)))
            for name, ahead in known_ahead.items()
        }
        edges = axis.day_numbers if axis.periods else axis.edges * axis.days_per_unit
        length = _USUAL_DAYS[axis.periods[0].cadence] if axis.periods else float(np.median(np.diff(edges))) or 1.0
        return Panel(_aligned(counts, starts, last + 1), (edges[:-1] + edges[1:]) / 2, length, covariates)

    def _loan(self, lesson: Lesson, row: int, origin: int) -> Loan:
        def listed(values: Floats) -> list[float]:
            return list((values[:, row].clip(-50, 50).round(4) + 0.0).tolist())

        effects = {
            name: listed(lesson.effects[name]) if name in lesson.effects else [] for name in self.places[row].covariates
        }
        if not lesson.places[row]:
            return Loan(origin=origin, effects=effects)
        return Loan(
            origin=origin,
            places=int(lesson.places[row]),
            peers=[self.places[peer].name for peer in lesson.peers[:, row] if peer >= 0],
            weight=float(lesson.weights[row]),
            centres=listed(lesson.centres),
            scales=listed(lesson.scales),
            effects=effects,
        )


def _finished(counts: Counts) -> Floats:
    """The first series, without what would be read as a fall and is none."""
    values = counts.settled(0, counts.by_step[0])
    return np.where(values >= 0, np.minimum(values, _LARGEST), np.nan)


def _aligned(rows: Iterable[Floats], starts: Sequence[int], width: int) -> Floats:
    aligned = np.full((len(starts), width), np.nan)
    for row, start, values in zip(aligned, starts, rows, strict=True):
        kept = values[: max(width - start, 0)]
        row[start : start + len(kept)] = kept
    return aligned
