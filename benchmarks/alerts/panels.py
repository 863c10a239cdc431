"""Five countries' places, and the forecasts that a backtest of each place made at the same origins."""

import csv
import json
import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.forecast.jobs import result_of
from models.alerts.seasons import Seasons
from models.errors import InvalidRequest, JobFailure
from models.limits import UNLIMITED
from models.periods import Period
from models.timeline import build_timeline

DATA = Path(__file__).parents[3] / "shared" / "data" / "panels"
ORIGINS = 24


@dataclass(frozen=True)
class Panel:
    name: str
    file: str
    model: str
    first_origin: int
    """Three years in, or two for the shortest panel, so that there is a season to compare with."""
    horizon: int
    is_for_tuning: bool = False

    @cached_property
    def _rows(self) -> list[dict[str, str]]:
        with (DATA / f"{self.file}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    @cached_property
    def times(self) -> list[str]:
        return sorted({row["period"] for row in self._rows})

    @property
    def columns(self) -> list[str]:
        return list(self._rows[0])

    @cached_property
    def counts(self) -> dict[str, list[float | None]]:
        return self.column("cases")

    def column(self, name: str) -> dict[str, list[float | None]]:
        found = defaultdict(dict)
        for row in self._rows:
            found[row["place"]][row["period"]] = float(row[name]) if row[name] else None
        return {place: [values.get(time) for time in self.times] for place, values in found.items()}

    @cached_property
    def _periods(self) -> list[Period]:
        return list(build_timeline(self.times, None, None, "day", UNLIMITED).periods)

    def seasons(self, place: str) -> Seasons:
        assert len(self._periods) == len(self.times), "A period has no row at all."
        return Seasons(self._periods, np.array(self.counts[place], dtype=float))

    @property
    def origins(self) -> list[int]:
        return np.linspace(self.first_origin, len(self.times) - 1 - self.horizon, ORIGINS).astype(int).tolist()

    def forecasts(self, cache: Path) -> dict[str, dict[int, list[list[float]]]]:
        """By place and origin. The settings are learned once, at the first origin."""
        path = cache / f"{self.file}.json"
        if not path.exists():
            cache.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps({place: self._backtest(place) for place in self.counts}))
        return {place: dict(pairs) for place, pairs in json.loads(path.read_text()).items() if pairs}

    def _backtest(self, place: str) -> list[tuple[int, list[list[float]]]]:
        people = next((row.get("population") for row in self._rows if row["place"] == place), None)
        request = {
            "kind": "backtest",
            "model": self.model,
            "observations": {"times": self.times, "series": [{"values": self.counts[place]}]},
            "forecast": {"horizon": self.horizon},
            "origins": self.origins,
            "refit_every": ORIGINS,
        } | ({"population": float(people)} if people else {})
        try:
            return [(each["origin"], each["quantiles"]) for each in result_of(request)["forecasts"]]
        except (InvalidRequest, JobFailure) as failure:
            print(self.name, place, "failed:", failure, file=sys.stderr)
            return []


PANELS = (
    Panel("Indonesia, dengue", "dengue_indonesia", "dengue", 36, 3, is_for_tuning=True),
    Panel("Laos, dengue", "dengue_laos", "dengue", 36, 3, is_for_tuning=True),
    Panel("Sri Lanka, dengue", "dengue_sri_lanka", "dengue", 157, 4),
    Panel("Madagascar, malaria", "malaria_madagascar", "malaria", 36, 3),
    Panel("United States, influenza", "flu_us", "influenza", 110, 4),
)
