"""Uploaded files, each with the series that were read from it. A dataset never changes."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, and_, select

from store.database import Database
from store.tables import dataset_places, datasets, new_id

# Few enough for every database's limit on the parameters of one statement.
_PLACES_AT_ONCE = 500


@dataclass(frozen=True)
class Dataset:
    number: int
    id: str
    name: str | None
    reading: dict[str, Any]
    created_at: datetime


@dataclass(frozen=True)
class Place:
    position: int
    name: str
    code: str | None
    level: str | None
    parent: str | None
    has_parts: bool
    population: float | None
    total: float | None
    reported: int
    org_unit: str | None = None


@dataclass(frozen=True)
class Packed:
    """The numbers of one place."""

    counts: bytes
    others: bytes | None = None
    reports: bytes | None = None


_SELECT_DATASETS = select(*(datasets.c[field.name] for field in fields(Dataset)))
_SELECT_PLACES = select(*(dataset_places.c[field.name] for field in fields(Place)))


def add(
    database: Database,
    organisation: str,
    name: str | None,
    content: bytes,
    reading: dict[str, Any],
    times: list[str],
    series: Iterable[tuple[Place, Packed]],
    peers: bytes | None = None,
    hints: dict[str, Any] | None = None,
    monitor_id: str | None = None,
) -> Dataset:
    """`series` gives each place with its numbers, and `peers` the reports of them all."""
    dataset_id = new_id()
    row = {"id": dataset_id, "organisation": organisation, "name": name, "reading": reading, "times": times}
    rows = [asdict(place) | asdict(packed) | {"dataset_id": dataset_id} for place, packed in series]
    with database.write() as connection:
        connection.execute(
            datasets.insert(), row | {"content": content, "peers": peers, "hints": hints, "monitor_id": monitor_id}
        )
        connection.execute(dataset_places.insert(), rows)
        return Dataset(*connection.execute(_SELECT_DATASETS.where(_owned(organisation, dataset_id))).one())


def get(database: Database, organisation: str, dataset_id: str) -> Dataset | None:
    with database.read() as connection:
        row = connection.execute(_SELECT_DATASETS.where(_owned(organisation, dataset_id))).first()
    return None if row is None else Dataset(*row)


def page(database: Database, organisation: str, limit: int, before: int | None = None) -> list[Dataset]:
    """Newest first. `before` is the `number` of the last dataset on the previous page."""
    query = _SELECT_DATASETS.filter_by(organisation=organisation, monitor_id=None).order_by(datasets.c.number.desc())
    if before is not None:
        query = query.where(datasets.c.number < before)
    with database.read() as connection:
        return [Dataset(*row) for row in connection.execute(query.limit(limit))]


def delete(database: Database, organisation: str, dataset_id: str) -> bool:
    """False if there was none. Its jobs stay, since each holds its own copy of the counts."""
    with database.write() as connection:
        return connection.execute(datasets.delete().where(_owned(organisation, dataset_id))).rowcount > 0


def content(database: Database, dataset: Dataset) -> bytes | None:
    """The bytes as they were uploaded. Here and below, a dataset deleted since it was got gives nothing."""
    with database.read() as connection:
        found: bytes | None = connection.scalar(select(datasets.c.content).where(datasets.c.id == dataset.id))
    return found


def hints(database: Database, dataset: Dataset) -> dict[str, Any] | None:
    with database.read() as connection:
        found: dict[str, Any] | None = connection.scalar(select(datasets.c.hints).where(datasets.c.id == dataset.id))
    return found


def times(database: Database, dataset: Dataset) -> list[str]:
    with database.read() as connection:
        return connection.scalar(select(datasets.c.times).where(datasets.c.id == dataset.id)) or []


def peers(database: Database, dataset: Dataset) -> bytes | None:
    with database.read() as connection:
        found: bytes | None = connection.scalar(select(datasets.c.peers).where(datasets.c.id == dataset.id))
    return found


def places(database: Database, dataset: Dataset) -> list[Place]:
    query = _SELECT_PLACES.where(dataset_places.c.dataset_id == dataset.id).order_by(dataset_places.c.position)
    with database.read() as connection:
        return [Place(*row) for row in connection.execute(query)]


def counts(database: Database, dataset: Dataset, positions: Sequence[int]) -> dict[int, Packed]:
    """The numbers of the places at these positions."""
    numbers = (dataset_places.c[field.name] for field in fields(Packed))
    query = select(dataset_places.c.position, *numbers).where(dataset_places.c.dataset_id == dataset.id)
    found: dict[int, Packed] = {}
    with database.read() as connection:
        for start in range(0, len(positions), _PLACES_AT_ONCE):
            wanted = dataset_places.c.position.in_(positions[start : start + _PLACES_AT_ONCE])
            found |= {row.position: Packed(*row[1:]) for row in connection.execute(query.where(wanted))}
    return found


def _owned(organisation: str, dataset_id: str) -> ColumnElement[bool]:
    return and_(datasets.c.id == dataset_id, datasets.c.organisation == organisation)
