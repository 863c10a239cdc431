"""CHAP's CSV files, which have a row for each period and location."""

import csv
import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from models.errors import InvalidRequest, quoted
from models.periods import Period, parse_label

TIME, LOCATION, CASES, POPULATION = "time_period", "location", "disease_cases", "population"


@dataclass(frozen=True)
class Row:
    label: str
    """The period as CHAP spelled it, which is how it wants it back."""
    period: Period
    location: str
    numbers: dict[str, float]
    """Without the cells that are empty or hold text."""


def read_rows(path: Path, *needed: str) -> list[Row]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file)
            lines = list(reader)
            lacking = [name for name in (TIME, LOCATION, *needed) if name not in (reader.fieldnames or ())]
    except (UnicodeError, csv.Error):
        raise InvalidRequest.at(
            path.name, "It is not a CSV file in UTF-8.", "Give the file that CHAP writes."
        ) from None
    if lacking or not lines:
        cause = f"It has no column {quoted(lacking[0])}." if lacking else "It has no rows."
        raise InvalidRequest.at(path.name, cause, "Give a file in CHAP's format.")
    rows = [Row(line[TIME], _period(line[TIME] or "", path), line[LOCATION], _numbers(line)) for line in lines]
    if len({(row.period, row.location) for row in rows}) < len(rows):
        raise InvalidRequest.at(path.name, "A location has two rows for one period.", "Keep one, or add them up.")
    return rows


def write_samples(path: Path, rows: list[Row], samples: list[list[float]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([TIME, LOCATION, *(f"sample_{index}" for index in range(len(samples[0])))])
        writer.writerows([row.label, row.location, *draws] for row, draws in zip(rows, samples, strict=True))


def _period(label: str, path: Path) -> Period:
    first, is_range, _ = label.partition("/")
    try:
        read = parse_label(re.sub(r"-?S(?=[0-9]{1,2}$)", "SunW", first))
    except ValueError as error:
        fix = "Write it as 2004-01, 2004-W01, 2004-S01 or 2003-12-29/2004-01-04."
        raise InvalidRequest.at(path.name, f"{quoted(label)} is not a period: {error}.", fix) from None
    return Period.starting(read, "weekly" if is_range else "daily") if isinstance(read, date) else read


def _numbers(line: dict[str, str]) -> dict[str, float]:
    numbers = {}
    for name, cell in line.items():
        # The index has no name, or the one that pandas gave it.
        if name and name not in (TIME, LOCATION) and not name.startswith("Unnamed:"):
            try:
                value = float(cell)
            except (TypeError, ValueError):
                continue
            if math.isfinite(value):
                numbers[name] = value
    return numbers
