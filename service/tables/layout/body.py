"""Separates the rows of data from the repeated headers, section titles and footnotes among them."""

from collections.abc import Callable

import numpy as np

from models.errors import quoted
from service.tables.hints import unreadable
from service.tables.layout.header import Header, Kind, kind_of
from service.tables.numbers import is_missing
from service.tables.remarks import Remarks
from service.tables.sources.grid import Grid
from service.tables.table import Codes, Column, Mask
from service.tables.text import words
from service.tables.time.stamps import is_year, years_in
from service.tables.vocabulary import COUNT_ROLES, WORDS, roles


class Body:
    """Everything below the header."""

    def __init__(self, grid: Grid, header: Header, remarks: Remarks) -> None:
        self._grid, self._header, self._remarks = grid, header, remarks
        self._cells = grid.cells[header.body :]
        self._filled = np.count_nonzero(self._cells, axis=1)
        self._first_column = (self._cells != 0).argmax(axis=1)
        self._first = self._cells[np.arange(len(self._cells)), self._first_column]
        self._is_data = np.ones(len(self._cells), dtype=bool)
        self._has_value = np.zeros(len(self._cells), dtype=bool)
        for column in header.measured:
            self._has_value[~self._has_value] = self._having(self._cells[~self._has_value, column], _is_value)

        self._skip("text", self._having(self._first, _is_footnote))
        self._is_data &= ~self._dashes_only()
        repeats = self._repeated_headers()
        self._skip("header", repeats)
        self._skip("another_table", self._another_table())
        lone = self._lone_cells()
        self.sections = {header.body + row: grid.texts[self._first[row]] for row in np.flatnonzero(lone).tolist()}
        """The titles that stand alone between blocks of rows, by their row in the grid."""
        self._skip("text", lone & ~self._places_without_counts(lone, repeats))
        self._skip("total", self._bare_total())
        self.rows: Codes = np.flatnonzero(self._is_data) + header.body
        """The rows of data in the grid."""
        self._refuse_overlong_rows()

    def _having(self, cells: Codes, test: Callable[[str], bool]) -> Mask:
        return Column.of((), self._grid.texts, cells).rows_where(test)

    def _skip(self, reason: str, rows: Mask) -> None:
        self._remarks.skip(reason, self._grid.lines[self._header.body :][rows & self._is_data])
        self._is_data &= ~rows

    def _dashes_only(self) -> Mask:
        """Such a row is as good as blank."""
        rows = np.ones(len(self._cells), dtype=bool)
        for cells in (self._first, *self._cells.T):
            rows[rows] = self._having(cells[rows], is_missing)
        return rows

    def _repeated_headers(self) -> Mask:
        repeats = np.zeros(len(self._cells), dtype=bool)
        for row in self._grid.cells[self._header.rows.start : self._header.body]:
            repeats |= (self._cells == row).all(axis=1)
        return repeats

    def _another_table(self) -> Mask:
        """All rows from a header that differs from the first."""
        names = self._grid.cells[self._header.rows]
        is_header = np.zeros(len(self._cells), dtype=bool)
        if len(names) and self._header.measured:
            left = int(names.any(axis=0).argmax())
            corners = [code for code in names[:, left] if kind_of(self._grid.texts[code]) is Kind.TEXT]
            is_header = np.isin(self._cells[:, left], corners) & (self._filled > 1) & (self._first[0] not in corners)
            wordy = self._is_data & ~self._has_value & (self._filled > max(1, 0.6 * names.any(axis=0).sum()))
            for column in self._header.measured:
                is_header[wordy] |= self._having(
                    self._cells[wordy, column], lambda cell: bool(roles(cell) & COUNT_ROLES)
                )
        below = np.logical_or.accumulate(is_header & self._is_data)
        if below.any():
            line = int(self._grid.lines[self._header.body + below.argmax()])
            message = f"Another table, with other columns, begins in row {line}. It was left out."
            self._remarks.warn("another_table", message, row=line)
        return below

    def _lone_cells(self) -> Mask:
        lone: Mask = self._is_data & (self._filled == 1) & (self._filled.max() > 1)
        if not lone.any():
            return lone
        # A year alone in its row is a title, unless the rows beside it begin with years too.
        years = self._having(self._first, is_year)
        return (
            lone & ~(self._has_value & ~years) if 2 * years[~lone].sum() <= (~lone).sum() else lone & ~self._has_value
        )

    def _places_without_counts(self, lone: Mask, repeats: Mask) -> Mask:
        """In a wide table, a place that has not reported looks just like a title."""
        is_among_data = np.logical_or.accumulate((self._is_data & ~lone)[::-1])[::-1] & ~np.roll(repeats, -1)
        is_name = self._having(self._first * lone, lambda cell: not (years_in(cell) or roles(cell) & COUNT_ROLES))
        return lone & is_among_data & is_name & ~np.isin(self._first_column, self._header.measured)

    def _bare_total(self) -> Mask:
        """A last row of numbers with no name beside them, under rows that all have one, is their sum."""
        rows, total = np.flatnonzero(self._is_data), np.zeros(len(self._cells), dtype=bool)
        if len(rows) > 2:
            above = self._grid.row(self._header.body + rows[-2])
            named = [column for column, cell in enumerate(above) if kind_of(cell) in (Kind.TEXT, Kind.PERIOD)]
            has_name = np.count_nonzero(self._cells[:, named], axis=1)[rows] > 0
            total[rows[-1]] = has_name[:-1].all() and not has_name[-1]
        return total

    def _refuse_overlong_rows(self) -> None:
        """An unquoted 1,074 or `Korea, South` pushes the rest of its row one column to the right."""
        grid = self._grid
        if grid.separator is None or not self._header.rows or not len(self.rows):
            return
        width, widths = int(grid.widths[self._header.rows].max()), grid.widths[self.rows]
        # Some programs end every row with a separator.
        overlong = (widths > max(width, np.median(widths))) | grid.cells[self.rows, width:].any(axis=1)
        if overlong.any():
            row = self.rows[overlong.argmax()]
            cause = f"Row {grid.lines[row]} has {grid.widths[row]} fields, and the header has {width}."
            raise unreadable(cause, f"Put quotes around any number or name that holds {quoted(grid.separator)}.")


def _is_value(cell: str) -> bool:
    return (cell[:1].isdigit() and cell[-1].isdigit()) or kind_of(cell) not in (Kind.BLANK, Kind.TEXT)


def _is_footnote(cell: str) -> bool:
    return cell.startswith(("* ", "*)", "# ")) or (":" in cell and next(iter(words(cell)), "") in WORDS["footnote"])
