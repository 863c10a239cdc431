"""Makes the columns of a table from a grid, with what merged cells and section titles leave unsaid."""

from collections import Counter
from dataclasses import replace

import numpy as np

from models.errors import quoted
from service.tables.hints import unreadable
from service.tables.layout.body import Body
from service.tables.layout.header import Kind, column_headings, find_header, kind_of
from service.tables.layout.headings import split_heading
from service.tables.places.columns import is_place_column
from service.tables.remarks import Remarks
from service.tables.sources.grid import Grid
from service.tables.table import Codes, Column, Mask, Table
from service.tables.text import caseless
from service.tables.time.columns import looks_like_time
from service.tables.time.stamps import is_year, some_stamp, years_in
from service.tables.vocabulary import COUNT_ROLES, is_total, place_size

_SECTION = "section"


def table_in(grid: Grid, remarks: Remarks) -> Table:
    header = find_header(grid) if len(grid.cells) else None
    body = Body(grid, header, remarks) if header and header.body < len(grid.cells) else None
    if not (header and body and len(body.rows)):
        raise unreadable("The file has no rows of data.", "Export it again, and check that it has rows.")
    titles = [" ".join(filter(None, grid.row(index))) for index in range(header.rows.start)]
    remarks.skip("title", grid.lines[: header.rows.start])

    rows, cells, headings = body.rows, grid.cells[body.rows], column_headings(grid, header)
    used = [index for index, filled in enumerate(cells.max(axis=0)) if filled or grid.cells[header.rows, index].any()]
    names = [headings[index] or (f"column {index + 1}",) for index in used]
    cells = cells[:, used]
    origins: list[int | Codes] = list(used)
    if (copies := _copies_side_by_side(names)) > 1:
        names, cells, rows = names[: len(names) // copies], np.vstack(np.hsplit(cells, copies)), np.tile(rows, copies)
        sides = np.repeat(np.arange(copies), len(body.rows))[cells.any(axis=1)]
        origins = list(np.reshape(used, (copies, -1))[sides].T)
        cells, rows = cells[cells.any(axis=1)], rows[cells.any(axis=1)]
    columns = [
        Column.of(name, grid.texts, cells[:, index], origins[index]) for index, name in enumerate(_distinct(names))
    ]
    places = [column for column in columns if "place" in column.roles]
    columns = [_filled_down(column, places, remarks) for column in columns]
    if body.sections and not any(column.name.startswith(_SECTION) for column in columns):
        columns += _section_column(rows, titles[-1] if titles else "", body.sections)
    titles += filter(None, [grid.sheet])
    return Table(columns, grid.lines[rows], tuple(titles), grid.separator, requested=grid.requested)


def _copies_side_by_side(names: list[tuple[str, ...]]) -> int:
    """To fit a page, a long table is often cut into pieces that stand next to each other."""
    width = next((index for index, name in enumerate(names) if index and name == names[0]), 0)
    return len(names) // width if width > 1 and names == names[:width] * (len(names) // width) else 1


def _distinct(names: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[key := caseless(" ".join(name))] += 1
        distinct.append(name if seen[key] == 1 else (*name, f"(copy {seen[key] - 1})"))
    return distinct


def _filled_down(column: Column, places: list[Column], remarks: Remarks) -> Column:
    """A year or a district that is written once, or merged, above the rows that it holds for."""
    if "" not in column.labels or not column.labels[column.codes[0]] or _may_hold_counts(column):
        return column
    is_filled = column.rows_where(bool)
    heads = is_filled & ~column.rows_where(is_total)
    adjacent = heads[:-1] & heads[1:]
    is_repeated = (adjacent & (column.codes[:-1] == column.codes[1:])).any()
    is_sparse = adjacent.sum() <= heads.sum() / 2 and (~is_filled).sum() >= 0.8 * heads.sum()
    smaller = (other for other in places if column in places and place_size(other.name) > place_size(column.name))
    if is_repeated or not (is_sparse or any(other.rows_where(bool)[~is_filled].all() for other in smaller)):
        return column
    # A province does not carry on into the next country.
    larger = (other for other in places if column in places and place_size(other.name) < place_size(column.name))
    if any((_begins_anew(other) & ~is_filled[1:]).any() for other in larger):
        return column
    message = f"Empty cells under {quoted(column.name)} are read as repeating the cell above."
    remarks.note("filled_down", message, column=column.name)
    return column.take(np.maximum.accumulate(np.where(is_filled, np.arange(len(is_filled)), 0)))


def _may_hold_counts(column: Column) -> bool:
    """An empty count is never the one above it, also under `Week 3` or `District Bogor`."""
    if column.share(lambda cell: kind_of(cell) in (Kind.TEXT, Kind.PERIOD)) > 0.5:
        return False
    if "population" in column.roles and not column.roles & COUNT_ROLES:
        return False
    is_named_for_a_period = any(split_heading(heading).period for heading in column.headings)
    return is_named_for_a_period or not (looks_like_time(column) or is_place_column(column))


def _begins_anew(column: Column) -> Mask:
    """For each row after the first."""
    is_named = column.rows_where(lambda label: label and not is_total(label))
    return np.asarray(is_named[1:] & (column.codes[1:] != column.codes[:-1]))


def _section_column(rows: Codes, first_title: str, sections: dict[int, str]) -> list[Column]:
    titles = [first_title, *sections.values()]
    column = Column.of((_SECTION,), titles, np.searchsorted(list(sections), rows, side="right")).merged()
    if column.labels == [first_title]:
        return []
    years = [years_in(title) for title in column.labels]
    are_years = all(len(found) == 1 for found in years) and len(set().union(*years)) == len(years)
    if are_years and all(is_year(title) or not some_stamp(title) for title in column.labels):
        return [replace(column, headings=(_SECTION, "year"), labels=[str(min(found)) for found in years])]
    return [column]
