"""Nine real sites: each later survey, predicted from the first two or three and the rounds."""

import csv
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA
from models.engine.jit import Floats
from models.forecasting.scoring import weighted_interval_score
from models.schema.forecast import LEVELS, LOWER, LOWER_QUARTILE, UPPER, UPPER_QUARTILE

Surveys = Mapping[int, tuple[int, int]]
"""The positives and the number examined, by year."""
_DRAWS = 20_000


def request_for(surveys: Surveys, rounds: Mapping[int, float]) -> dict[str, Any]:
    """As the page writes it: a row for each year, from the first round or survey."""
    given = {year: coverage for year, coverage in rounds.items() if coverage}
    years = list(range(min([*surveys, *given]), max(surveys) + 1))
    positives, tested = zip(*(surveys.get(year, (None, None)) for year in years), strict=True)
    series = {"of": "prevalence", "values": list(positives), "tested": list(tested)}
    return {
        "model": "filariasis",
        "observations": {"times": years, "start": years[0], "series": [series]},
        "inputs": {"coverage": {"times": list(given), "values": list(given.values())}},
        "events": [{"name": "round", "at": list(given)}],
    }


def by_model(known: Surveys, later: Surveys, rounds: Mapping[int, float]) -> Floats:
    years = range(max(known) + 1, max(later) + 1)
    forecast = {"horizon": len(years), "tested": [later.get(year, (0, 1))[1] for year in years]}
    quantiles = result_of(request_for(known, rounds) | {"forecast": forecast})["forecast"]["prevalence"]["quantiles"]
    return np.array([quantiles[years.index(year)] for year in later])


def by_last(known: Surveys, later: Surveys) -> Floats:
    """The last prevalence, with the doubt of its own survey and of the next."""
    (positives, tested), random = known[max(known)], np.random.default_rng(0)
    return _surveyed(np.tile(random.beta(positives + 0.5, tested - positives + 0.5, _DRAWS), (len(later), 1)), later)


def by_trend(known: Surveys, later: Surveys) -> Floats:
    """Logistic regression on the year, with the doubt of its coefficients and of the next survey."""
    design, (positives, tested) = _design(known), np.array(list(known.values())).T

    def deviance(line: Floats) -> float:
        return float(np.sum(tested * np.logaddexp(0, design @ line) - positives * (design @ line)))

    line = minimize(deviance, np.zeros(2)).x
    weights = tested * expit(design @ line) * expit(-design @ line)
    lines = np.random.default_rng(0).multivariate_normal(line, np.linalg.inv(design.T * weights @ design), _DRAWS)
    return _surveyed(expit(_design(later) @ lines.T), later)


def _design(surveys: Surveys) -> Floats:
    return np.array([[1.0, year] for year in surveys])


def _surveyed(shares: Floats, surveys: Surveys) -> Floats:
    sizes = np.array([tested for _, tested in surveys.values()])[:, None]
    return np.asarray(np.quantile(np.random.default_rng(1).binomial(sizes, shares) / sizes, LEVELS, axis=1).T)


def _read(name: str) -> list[dict[str, str]]:
    with (DATA / "filariasis" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main() -> None:
    if not (DATA / "filariasis").is_dir():
        sys.exit("Skipped: the surveys are other people's data, which epikal does not ship.")
    surveys: dict[str, dict[int, tuple[int, int]]] = {}
    rounds: dict[str, dict[int, float]] = {}
    for row in _read("surveys"):
        surveys.setdefault(row["site"], {})[int(row["years_from_start"])] = (
            int(row["mf_positive"]),
            int(row["examined"]),
        )
    for row in _read("rounds"):
        rounds.setdefault(row["site"], {})[int(row["years_from_start"])] = float(row["coverage"])
    rows = []
    for first in (2, 3):
        outcomes, predictions = [], []
        for site, found in surveys.items():
            known, later = dict(list(found.items())[:first]), dict(list(found.items())[first:])
            outcomes += [positives / tested for positives, tested in later.values()]
            predictions.append([by_model(known, later, rounds[site]), by_last(known, later), by_trend(known, later)])
        seen = np.array(outcomes)
        for name, parts in zip(
            ("Model", "Last prevalence", "Logistic trend"), zip(*predictions, strict=True), strict=True
        ):
            quantiles = np.vstack(parts)
            held = (
                f"{np.mean((quantiles[:, low] <= seen + 1e-12) & (seen - 1e-12 <= quantiles[:, high])):.0%}"
                for low, high in ((LOWER_QUARTILE, UPPER_QUARTILE), (LOWER, UPPER))
            )
            rows.append([first, name, len(seen), f"{100 * weighted_interval_score(quantiles, seen).mean():.2f}", *held])
    print(table(["Surveys known", "Prediction", "Later surveys", "WIS (points)", "In 50%", "In 95%"], rows))


if __name__ == "__main__":
    main()
