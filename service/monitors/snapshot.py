"""What one file said on its date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, require_known
from service.tables.reading import Counts, Place, Reading
from service.tables.text import letters
from store import packing

Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
ROW = np.dtype([("place", "<i4"), ("period", "<i4"), ("day", "<i4"), ("value", "<f8")])
"""A report: the position of a place, the day numbers of a period's start and of the report, and what it added."""
Rows = NDArray[np.void]

_IDENTITY = {"name", "code", "org_unit", "level", "parent", "population"}


def rows_of(place: Any, period: Any, day: Any, value: Any) -> Rows:
    rows = np.empty(len(value), ROW)
    rows["place"], rows["period"], rows["day"], rows["value"] = place, period, day, value
    return rows


@dataclass(frozen=True, eq=False)
class Snapshot:
    as_of: date
    reading: Reading
    places: list[dict[str, Any]]
    periods: Indices
    """The day number of each one's start."""
    values: Matrix
    """By place and period, with NaN where the file says nothing."""
    others: dict[str, Matrix]
    """The other columns that a run needs."""
    reports: Rows
    """Empty for a file without dates of report."""
    restarts: bool = False
    """Whether the history begins again with it."""

    @classmethod
    def of(cls, counts: Counts, as_of: date, level: str | None, columns: Sequence[str] = ()) -> Self:
        """Of the smallest places, or those of a `level`. Of the other numbers, only these `columns` are kept."""
        reading, today = counts.reading, as_of.toordinal()
        require_known("level", [level] if level else [], reading.levels, "a level of the file's places")
        chosen = [at for at, place in enumerate(counts.places) if _is_chosen(place, level)]
        periods = np.array([date.fromisoformat(time).toordinal() for time in counts.times], dtype=np.intp)
        values, reports = counts.values[chosen], np.empty(0, ROW)
        if counts.reports:
            own = (counts.reports[at] for at in chosen)
            reports = np.concatenate([rows_of(i, periods[r["step"]], r["day"], r["value"]) for i, r in enumerate(own)])
            reports = reports[reports["day"] <= today]
            values = _as_they_stood(reports, periods, values, reading.absent == "zero")
        elif (early := periods[(periods > today) & (np.nan_to_num(values) != 0).any(axis=0)]).size:
            cause = f"The file has counts for the period from {date.fromordinal(early[-1])}, which is after {as_of}."
            raise InvalidRequest.at("as_of", cause, "Give the date on which the file was made, or check its years.")
        # A form for the whole year has blanks or zeros for the periods to come.
        known = np.flatnonzero(~np.isnan(values).all(axis=0) & (periods <= today))
        if not known.size:
            raise InvalidRequest.at("as_of", f"The file has no count as of {as_of}.", "Give a later date.")
        span = slice(known[0], known[-1] + 1)
        numeric, wanted = (
            reading.columns.numeric,
            {letters(each) for each in (reading.columns.tested, *columns) if each},
        )
        others = {each: counts.others[chosen, at, span] for at, each in enumerate(numeric) if letters(each) in wanted}
        places = [counts.places[at].model_dump(include=_IDENTITY) for at in chosen]
        return cls(as_of, reading, places, periods[span], values[:, span], others, reports)

    @property
    def cells(self) -> int:
        return self.values.size * (1 + len(self.others)) + len(self.reports)

    def packed(self) -> bytes:
        document = {
            "reading": self.reading.model_dump(mode="json"),
            "periods": self.periods.tolist(),
            "values": self.values.ravel(),
            "others": {name: values.ravel() for name, values in self.others.items()},
            "reports": {name: self.reports[name].astype(float) for name in ROW.names or ()},
        }
        return packing.pack(document | {"places": self.places, "restarts": self.restarts})

    @classmethod
    def unpacked(cls, as_of: date, packed: bytes) -> Self:
        kept = packing.unpack(packed)
        shape = len(kept["places"]), len(kept["periods"])
        return cls(
            as_of,
            Reading(**kept["reading"]),
            kept["places"],
            np.array(kept["periods"], dtype=np.intp),
            kept["values"].reshape(shape),
            {name: values.reshape(shape) for name, values in kept["others"].items()},
            rows_of(**kept["reports"]),
            kept["restarts"],
        )


def _is_chosen(place: Place, level: str | None) -> bool:
    return place.level == level if level else not place.has_parts


def _as_they_stood(reports: Rows, periods: Indices, latest: Matrix, absent_is_zero: bool) -> Matrix:
    """From the reports that had come. The file's periods end with the last that any of them is about."""
    reached = periods <= reports["period"].max(initial=0)
    values = np.where(absent_is_zero & reached & ~np.isnan(latest), 0.0, np.nan)
    cells = reports["place"], np.searchsorted(periods, reports["period"])
    values[cells] = 0.0
    np.add.at(values, cells, reports["value"])
    return values
