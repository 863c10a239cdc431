"""A dataset in the store: keeping it, and finding a place's series in it again."""

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, quoted, suggest
from service.tables.observations import Arrivals
from service.tables.places.tree import PATH_MARK
from service.tables.reading import REPORT, Counts, Reading, Reports
from service.tables.remarks import listed
from service.tables.reports import added
from service.tables.text import caseless, letters
from store import datasets
from store.database import Database
from store.datasets import Dataset, Packed, Place

_PACKED = np.dtype("<f8")
_MOST_SUGGESTED = 5_000


def keep(
    database: Database, organisation: str, name: str | None, content: bytes, counts: Counts, **about: Any
) -> Dataset:
    """`about` is the `hints` that it was read with, or the `monitor_id` of a run's dataset."""
    series = (
        (
            Place(position, **place.model_dump()),
            Packed(
                _packed(counts.values[position]),
                _packed(counts.others[position]) if counts.others.size else None,
                zlib.compress(counts.reports[position].tobytes(), 1) if counts.reports else None,
            ),
        )
        for position, place in enumerate(counts.places)
    )
    smallest = [reports for place, reports in zip(counts.places, counts.reports, strict=False) if not place.has_parts]
    peers = zlib.compress(added(smallest).tobytes(), 1) if len(smallest) > 1 else None
    reading = counts.reading.model_dump(mode="json")
    return datasets.add(database, organisation, name, content, reading, counts.times, series, peers, **about)


def _packed(values: NDArray[np.float64]) -> bytes:
    """Compressed where that is shorter, since a place with a few rows in a long file is nearly all NaN."""
    plain = values.astype(_PACKED).tobytes()
    return min(plain, zlib.compress(plain, 1), key=len)


def _unpacked(packed: bytes, periods: int, rows: int = 1, row: int = 0) -> list[float | None]:
    """Whole numbers are integers, as they were in the file."""
    plain = packed if len(packed) == rows * periods * _PACKED.itemsize else zlib.decompress(packed)
    numbers = np.frombuffer(plain, _PACKED).reshape(rows, periods)[row].tolist()
    return [None if math.isnan(each) else int(each) if each.is_integer() else each for each in numbers]


def _reports(packed: bytes) -> Reports:
    return np.frombuffer(zlib.decompress(packed), REPORT)


def gone(field: str) -> InvalidRequest:
    return InvalidRequest.at(field, "There is no such dataset.", "Check its id; it may have been deleted.")


class OpenDataset:
    """Reads from the store only what is asked for, and each thing once."""

    def __init__(self, database: Database, dataset: Dataset) -> None:
        self.dataset = dataset
        self._database = database
        self._packed: dict[int, Packed] = {}
        self._indexes: dict[Callable[[str], str], dict[str, list[Place]]] = {}

    @cached_property
    def places(self) -> list[Place]:
        return datasets.places(self._database, self.dataset)

    @cached_property
    def times(self) -> list[str]:
        return datasets.times(self._database, self.dataset)

    @cached_property
    def reading(self) -> Reading:
        return Reading(**self.dataset.reading)

    @cached_property
    def _peers(self) -> Reports | None:
        packed = datasets.peers(self._database, self.dataset)
        return None if packed is None else _reports(packed)

    @property
    def smallest(self) -> list[Place]:
        return [place for place in self.places if not place.has_parts]

    def find(self, name: str | None, field: str) -> Place:
        """By name or code, in any case, with or without accents. A name that fits two places is refused."""
        if name is None:
            if len(self.smallest) == 1:
                return self.smallest[0]
            fix = f"Name one, such as {listed(place.name for place in self.places)}. A batch runs them all."
            raise InvalidRequest.at(field, f"The dataset has {len(self.places):,} places.", fix)
        found = next(filter(None, (self._index(key).get(key(name)) for key in (caseless, letters))), [])
        found = [place for place in found if caseless(place.name) == caseless(name)] or found
        if len(found) == 1:
            return found[0]
        if found:
            fix = f"Use one of {listed(place.name for place in found)}."
            raise InvalidRequest.at(field, f"Several places are called {quoted(name)}.", fix)
        fix = suggest(name, (place.name for place in self.places[:_MOST_SUGGESTED]))
        raise InvalidRequest.at(field, f"{quoted(name)} is not a place in the dataset.", fix)

    def _index(self, key: Callable[[str], str]) -> dict[str, list[Place]]:
        if key not in self._indexes:
            index = self._indexes[key] = defaultdict(list)
            for place in self.places:
                own = place.name.removeprefix(f"{place.parent}{PATH_MARK}")
                spellings = (
                    place.name,
                    own,
                    place.parent and f"{place.parent}{PATH_MARK}{own}",
                    place.code,
                    place.org_unit,
                )
                for spelling in {key(each) for each in spellings if each} - {""}:
                    index[spelling].append(place)
        return self._indexes[key]

    def fetch(self, places: Sequence[Place]) -> None:
        """Read the counts of many places at once."""
        wanted = [place.position for place in places if place.position not in self._packed]
        if wanted:
            self._packed |= datasets.counts(self._database, self.dataset, wanted)

    def _held(self, place: Place) -> Packed:
        self.fetch([place])
        if place.position not in self._packed or not self.times:
            raise gone("dataset")
        return self._packed[place.position]

    def values(self, place: Place) -> list[float | None]:
        """The latest count for each of `times`."""
        return _unpacked(self._held(place).counts, len(self.times))

    def column(self, place: Place, name: str, field: str) -> list[float | None]:
        """The place's values in another column of numbers, one for each of `times`."""
        names, packed = self.reading.columns.numeric, self._held(place).others
        found = ([each for each in names if key(each) == key(name)] for key in (str, caseless, letters))
        if packed is None or len(matches := next(filter(None, found), [])) != 1:
            fix = suggest(name, names) if names else "It has none beside the counts. Upload a file that has them."
            raise InvalidRequest.at(field, f"{quoted(name)} is not among the dataset's other columns of numbers.", fix)
        return _unpacked(packed, len(self.times), len(names), names.index(matches[0]))

    def arrivals(self, place: Place) -> Arrivals | None:
        """When its counts were reported, if the file said."""
        packed, reading = self._held(place).reports, self.reading
        if packed is None or reading.last_report is None:
            return None
        return Arrivals(_reports(packed), self._peers, reading.last_report, reading.absent == "zero")
