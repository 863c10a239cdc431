"""The real series of the forecast benchmark, and the protocol's choice of origins."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
HORIZONS = {"daily": 14, "weekly": 4, "monthly": 3}

_FEWEST_PERIODS = 100
_USUAL_ORIGINS = 60


@dataclass(frozen=True)
class Series:
    name: str
    disease: str
    cadence: str
    population: float | None
    dates: list[str]
    values: np.ndarray
    """NaN for missing, and for negative counts."""
    baseline_wis: float | None = None
    """As computed independently, to check ours against."""

    @property
    def horizon(self) -> int:
        return HORIZONS[self.cadence]

    @property
    def origins(self) -> list[int]:
        count = len(self.values)
        spaced = range(count // 2, count - self.horizon, 7 if self.cadence == "daily" else 1)
        known = [index for index in spaced if not np.isnan(self.values[index])]
        return known[:: max(1, len(known) // _USUAL_ORIGINS)]

    @property
    def outcomes(self) -> np.ndarray:
        return np.array([self.values[origin + 1 : origin + 1 + self.horizon] for origin in self.origins])

    def request(self) -> dict:
        """All that the service is told: the disease, the counts and perhaps a population."""
        values = [None if np.isnan(value) else value for value in self.values.tolist()]
        return {
            "model": self.disease,
            "population": self.population,
            "observations": {"times": self.dates, "series": [{"of": "cases", "values": values}]},
            "forecast": {"horizon": self.horizon},
            "seed": 1,
        }


def real_series() -> list[Series]:
    """Sorted by name. Defaults were tuned on those at even places, and confirmed on those at odd ones."""
    with (DATA / "series" / "index.csv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index) if int(row["periods"]) >= _FEWEST_PERIODS]
    return [_read(row) for row in sorted(rows, key=lambda row: row["id"])]


def _read(row: dict[str, str]) -> Series:
    with (DATA / "series" / f"{row['id']}.csv").open(encoding="utf-8") as file:
        dates, counts = zip(*((line["date"], line["cases"]) for line in csv.DictReader(file)), strict=True)
    values = np.array([float(count or "nan") for count in counts])
    values[values < 0] = np.nan
    population = float(row["population"]) if row["population"] else None
    return Series(
        row["id"], row["disease"], row["cadence"], population, list(dates), values, float(row["baseline_wis"])
    )
