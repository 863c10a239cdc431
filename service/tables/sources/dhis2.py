"""JSON: DHIS2 analytics, DHIS2 data value sets, and plain lists of records."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import orjson
from pydantic import BaseModel, Field, ValidationError

from models.errors import printable
from service.tables.hints import unreadable
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.reading import Format
from service.tables.sources.grid import Grid, build_grid

_Cell = str | float | None
_NAMED_DIMENSIONS = ("ou", "dx", "co", "ao")
_VALUE_FIELDS = ("dataElement", "period", "orgUnit", "categoryOptionCombo", "attributeOptionCombo", "value")
_EXPECTED = "Upload DHIS2 analytics (`headers` and `rows`), a data value set (`dataValues`) or a list of records."


class _Named(BaseModel):
    name: str = ""


class _Header(BaseModel):
    name: str
    meta: bool = False


class _MetaData(BaseModel):
    items: dict[str, _Named] = {}
    dimensions: dict[str, list[str]] = {}


class _Analytics(BaseModel):
    headers: list[_Header]
    rows: list[list[_Cell]]
    about: _MetaData = Field(default_factory=_MetaData, alias="metaData")


def json_grid(text: str, limits: FileLimits) -> tuple[Format, Grid]:
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        cause = f"The JSON is broken at line {error.lineno}, column {error.colno}."
        raise unreadable(cause, "Export it again: it may have been cut short.") from None
    if isinstance(document, dict) and "headers" in document:
        return "dhis2_analytics", _analytics_grid(document, limits)
    if isinstance(document, dict) and "dataValues" in document:
        return "dhis2_data_values", build_grid(_data_values(document), limits, first_line=0)
    records = _records(document)
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.require("max_file_columns", len(names), "file", SPLIT_THE_FILE)
    rows = ([_flat(record.get(name)) for name in names] for record in records)
    return "json", build_grid(chain([names], rows), limits, first_line=0)


def _records(document: object) -> list[dict[str, Any]]:
    if not (isinstance(document, list) and all(isinstance(record, dict) for record in document)):
        raise unreadable("The JSON holds no table.", _EXPECTED)
    return document


def _flat(value: Any) -> Any:
    return "(nested)" if isinstance(value, dict | list) else str(value) if isinstance(value, bool) else value


def _data_values(document: Mapping[str, Any]) -> Iterator[list[Any]]:
    yield list(_VALUE_FIELDS)
    for record in _records(document["dataValues"]):
        if not record.get("deleted"):
            yield [_flat(record.get(name, document.get(name))) for name in _VALUE_FIELDS]


def _analytics_grid(document: Mapping[str, Any], limits: FileLimits) -> Grid:
    try:
        analytics = _Analytics.model_validate(document)
    except ValidationError as error:
        place = printable(".".join(map(str, error.errors()[0]["loc"][:3])))
        raise unreadable(f"The analytics are not as DHIS2 writes them, at {place}.", _EXPECTED) from None
    names = [header.name for header in analytics.headers]
    if any(len(row) != len(names) for row in analytics.rows):
        raise unreadable("The analytics have a row that does not match their headers.", "Export them again.")
    dimensions = analytics.about.dimensions
    filters = {name: dimensions[name] for name in ("pe", "ou") if name not in names and dimensions.get(name)}
    if len(filters.get("pe", [])) > 1:
        fix = "Ask DHIS2 for the periods as a dimension (`dimension=pe:...`), and not as a filter."
        raise unreadable("The analytics are summed over all their periods.", fix)
    columns = [*names, *filters]
    constants = [" + ".join(members) for members in filters.values()]
    other_dimensions = {header.name for header in analytics.headers if header.meta} - {"pe"}
    named = [index for index, name in enumerate(columns) if name in _NAMED_DIMENSIONS or name in other_dimensions]
    titles = {uid: item.name for uid, item in analytics.about.items.items() if item.name}

    def with_names(row: list[_Cell]) -> list[_Cell]:
        """Ids move to columns of their own, and names take their place."""
        cells = [*row, *constants]
        ids = [cells[index] for index in named]
        for index, uid in zip(named, ids, strict=True):
            cells[index] = titles.get(str(uid), uid)
        return cells + ids

    header = [*columns, *(f"{columns[index]} id" for index in named)]
    grid = build_grid(chain([header], map(with_names, analytics.rows)), limits, first_line=0)
    return replace(grid, requested=tuple(dimensions.get("pe", ())))
