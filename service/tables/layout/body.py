"""Separates the rows of data from the repeated headers, section titles and footnotes among them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.errors import quoted
from service.tables.hints import unreadable
from service.tables.layout.header import Header, Kind, column_headings, find_header, kind_of
from service.tables.remarks import Remarks
from service.tables.sources.grid import Grid
from service.tables.table import Codes, Column, Mask, Table
from service.tables.text import caseless, words
from service.tables.time.stamps import some_stamp, years_in
from service.tables.vocabulary import WORDS, is_total, roles

SECTION = "section"
"""The name of the column made from the titles that divide a table into blocks."""


def table_in(grid: Grid, remarks: Remarks) -> Table:
    header = find_header(grid) if len(grid.cells) else None
    if header is None or header.body >= len(grid.cells):
        raise unreadable("The file has no rows of data.", "Export it again, and check that it has rows.")
    titles = [" ".join(filter(None, grid.row(index))) for index in range(header.rows.start)]
    remarks.skip("title", grid.lines[: header.rows.start])
    rows, sections = _data_rows(grid, header, remarks)
    if not len(rows):
        raise unreadable("The file has a header, but no rows of data.", "Export it again, and check that it has rows.")
    _refuse_overlong_rows(grid, header, rows)
    cells = grid.cells[rows]
    headings = column_headings(grid, header)
    used = [index for index, filled in enumerate(cells.any(axis=0)) if filled or headings[index]]
    names = _distinct([headings[index] or (f"column {index + 1}",) for index in used])
    columns = [Column.of(name, grid.texts, cells[:, index]) for name, index in zip(names, used, strict=True)]
    columns = [_filled_down(column, remarks) for column in columns]
    if sections and SECTION not in (column.name for column in columns):
        columns += _section_column(rows, titles[-1] if titles else "", sections)
    return Table(columns, grid.lines[rows], (*titles, *filter(None, [grid.sheet])), grid.separator)


def _distinct(names: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[key := caseless(" ".join(name))] += 1
        distinct.append(name if seen[key] == 1 else (*name, f"(copy {seen[key] - 1})"))
    return distinct


def _data_rows(grid: Grid, header: Header, remarks: Remarks) -> tuple[Codes, dict[int, str]]:
    """The rows of data, and the lone titles between them by row."""
    cells = grid.cells[header.body :]
    filled = np.count_nonzero(cells, axis=1)
    first = cells[np.arange(len(cells)), (cells != 0).argmax(axis=1)]
    is_data = ~_having(grid, first, _is_footnote)
    remarks.skip("text", grid.lines[header.body :][~is_data])
    is_repeat = np.zeros(len(cells), dtype=bool)
    for index in range(header.rows.start, header.body):
        is_repeat |= (cells == grid.cells[index]).all(axis=1)
    remarks.skip("header", grid.lines[header.body :][is_repeat])
    is_data &= ~is_repeat

    has_value = np.zeros(len(cells), dtype=bool)
    for column in header.measured:
        has_value[~has_value] = _having(grid, cells[~has_value, column], _is_value)
    is_lone = is_data & (filled == 1) & (np.median(filled) > 1)
    is_lone &= ~has_value | _having(
        grid, first * is_lone, lambda cell: _is_year(cell) and not _is_year(grid.texts[first[0]])
    )
    sections = {header.body + int(row): grid.texts[first[row]] for row in np.flatnonzero(is_lone)}
    remarks.skip("text", grid.lines[list(sections)])
    is_data &= ~is_lone

    width = np.count_nonzero(grid.cells[header.rows].any(axis=0))
    for row in np.flatnonzero(is_data & ~has_value & (filled >= 0.6 * width) & bool(header.measured)).tolist():
        texts = grid.row(header.body + row)
        if all(texts[column] for column in header.measured[:2]) and any(
            roles(texts[column]) for column in header.measured
        ):
            line = int(grid.lines[header.body + row])
            message = f"Another table, with other columns, begins in row {line}. It was left out."
            remarks.warn("another_table", message, row=line)
            remarks.skip("another_table", grid.lines[header.body + row :])
            is_data[row:] = False
            break
    return _without_bare_total(grid, header, np.flatnonzero(is_data) + header.body, remarks), sections


def _having(grid: Grid, cells: Codes, test: Callable[[str], bool]) -> Mask:
    return Column.of((), grid.texts, cells).rows_where(test)


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() and cell[-1].isdigit() or kind_of(cell) not in (Kind.BLANK, Kind.TEXT)


def _is_year(cell: str) -> bool:
    stamp = some_stamp(cell)
    return stamp is not None and stamp.unit == "year"


def _is_footnote(cell: str) -> bool:
    if cell[:1].isdigit():
        return False
    return cell.startswith(("* ", "*)", "# ")) or (":" in cell and next(iter(words(cell)), "") in WORDS["footnote"])


def _without_bare_total(grid: Grid, header: Header, rows: Codes, remarks: Remarks) -> Codes:
    """A last row of numbers with no name beside them, under rows that all have one, is their sum."""
    if len(rows) < 3:
        return rows
    named = [index for index, cell in enumerate(grid.row(rows[-2])) if kind_of(cell) in (Kind.TEXT, Kind.PERIOD)]
    if named and not grid.cells[rows[-1], named].any() and grid.cells[rows[:-1]][:, named].any(axis=1).all():
        remarks.skip("total", grid.lines[rows[-1:]])
        return rows[:-1]
    return rows


def _refuse_overlong_rows(grid: Grid, header: Header, rows: Codes) -> None:
    """An unquoted 1,074 or `Korea, South` pushes the rest of its row one column to the right."""
    if grid.separator is None or not header.rows:
        return
    width = int(grid.widths[header.rows].max())
    overlong = grid.widths[rows] > width
    if not overlong.all():
        overlong &= grid.widths[rows] > np.median(grid.widths[rows])
    if not (overlong | grid.cells[rows, width:].any(axis=1)).any() or (
        overlong.all() and not grid.cells[rows, width:].any()
    ):
        return
    row = rows[np.argmax(overlong | grid.cells[rows, width:].any(axis=1))]
    cause = f"Row {grid.lines[row]} has {grid.widths[row]} fields, and the header has {width}."
    raise unreadable(cause, f"Put quotes around any number or name that holds {quoted(grid.separator)}.")


def _filled_down(column: Column, remarks: Remarks) -> Column:
    """A year or a district that is written once, or merged, above the rows that it holds for."""
    if "" not in column.labels or not column.sample:
        return column
    is_filled = column.codes != column.labels.index("")
    is_key = column.roles & {"year", "month", "time", "place", "population"} and not column.roles & {"cases", "outcome"}
    if not (is_filled[0] and (is_key or column.share(lambda cell: kind_of(cell) is Kind.NUMBER) < 0.5)):
        return column
    heads = is_filled & ~column.rows_where(is_total)
    adjacent = heads[:-1] & heads[1:]
    repeated = adjacent & (column.codes[:-1] == column.codes[1:])
    if repeated.any() or adjacent.sum() > heads.sum() / 2 or (~is_filled).sum() < 0.8 * heads.sum():
        return column
    message = f"Empty cells under {quoted(column.name)} are read as repeating the cell above."
    remarks.note("filled_down", message, column=column.name)
    return column.take(np.maximum.accumulate(np.where(is_filled, np.arange(len(is_filled)), 0)))


def _section_column(rows: Codes, first_title: str, sections: dict[int, str]) -> list[Column]:
    titles = [first_title, *sections.values()]
    column = Column.of((SECTION,), titles, np.searchsorted(list(sections), rows)).merged()
    if len(column.labels) == 1 and column.labels[0] == first_title:
        return []
    years = [years_in(title) for title in column.labels]
    if all(len(found) == 1 for found in years) and not all(map(some_stamp, column.labels)):
        if len(set().union(*years)) == len(years):
            return [replace(column, headings=(SECTION, "year"), labels=[str(min(found)) for found in years])]
    return [replace(column, headings=(SECTION, "year")) if all(map(_is_year, column.labels)) else column]
