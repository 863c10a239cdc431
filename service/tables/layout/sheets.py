"""Chooses the sheet of a workbook, or stacks sheets that are each a year, a month or a place."""

from dataclasses import dataclass, replace

import numpy as np

from models.errors import InvalidRequest, quoted
from service.tables.hints import EACH, Hints, ask, unreadable
from service.tables.layout.columns import table_in
from service.tables.layout.wide import with_periods_in_rows
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.numbers import is_numeric
from service.tables.remarks import Remarks, listed
from service.tables.sources.grid import Grid
from service.tables.table import Column, Table
from service.tables.text import caseless
from service.tables.time.columns import looks_like_time
from service.tables.time.stamps import some_stamp, years_in


@dataclass(frozen=True)
class _Sheet:
    name: str
    table: Table
    remarks: Remarks

    @property
    def form(self) -> list[str]:
        return sorted(caseless(column.name) for column in self.table.columns)

    @property
    def period(self) -> str | None:
        """The period that its name gives, as in `Januari` or `DBD 2021`."""
        years = years_in(self.name)
        return self.name if some_stamp(self.name) else str(min(years)) if len(years) == 1 else None

    @property
    def has_counts(self) -> bool:
        dated = [column for column in self.table.columns if looks_like_time(column)]
        return bool(dated or self.period) and any(is_numeric(each) for each in self.table.columns if each not in dated)


def choose_table(grids: list[Grid], hints: Hints, limits: FileLimits, remarks: Remarks) -> tuple[Table, list[str]]:
    """The long table, and the names of the sheets that it came from."""
    names = [grid.sheet for grid in grids if grid.sheet is not None]
    if names and hints.sheet not in (None, EACH):
        grids = [grid for grid in grids if caseless(grid.sheet or "") == caseless(hints.sheet or "")][:1]
        if not grids:
            raise ask("sheet", f"No sheet with data is called {quoted(hints.sheet or '')}.", names)
    sheets = _readable(grids, hints, limits)
    sheets = [sheet for sheet in sheets if sheet.has_counts] or sheets if len(sheets) > 1 else sheets
    if len(sheets) > 1 and hints.sheet != EACH:
        sheets = _one_series(sheets)
    for sheet in sheets:
        remarks.absorb(sheet.remarks)
    used = [sheet.name for sheet in sheets if sheet.name]
    if hints.sheet is None and (unused := [name for name in names if name not in used]):
        remarks.note(
            "sheets_unused", f"These sheets were not read: {listed(unused)}.", names=listed(unused), hint="sheet"
        )
    return sheets[0].table if len(sheets) == 1 else _stacked(sheets, limits), used


def _readable(grids: list[Grid], hints: Hints, limits: FileLimits) -> list[_Sheet]:
    sheets, refusals = [], []
    for grid in grids:
        remarks = Remarks()
        try:
            sheets.append(
                _Sheet(grid.sheet or "", with_periods_in_rows(table_in(grid, remarks), hints, limits), remarks)
            )
        except InvalidRequest as refusal:
            if refusal.problems[0].limit:
                raise
            refusals.append(refusal)
    if not sheets:
        raise (
            refusals[0]
            if refusals
            else unreadable("The workbook is empty.", "Check that it has a visible sheet of data.")
        )
    return sheets


def _one_series(sheets: list[_Sheet]) -> list[_Sheet]:
    """Sheets of one form that are named for different periods continue each other. Any others are a choice."""
    dated = [sheet for sheet in sheets if sheet.period]
    alike = all(sheet.form == dated[0].form for sheet in dated)
    if len({sheet.period for sheet in dated}) == len(dated) > len(sheets) / 2 and alike:
        return dated
    names = [sheet.name for sheet in sheets]
    if all(sheet.form == sheets[0].form for sheet in sheets):
        raise ask("sheet", f"Several sheets hold counts: {listed(names)}.", [*names, EACH], "`*` reads them all.")
    raise ask("sheet", f"Several sheets hold counts: {listed(names)}.", names)


def _stacked(sheets: list[_Sheet], limits: FileLimits) -> Table:
    first = sheets[0]
    if odd := next((sheet for sheet in sheets if sheet.form != first.form), None):
        cause = f"The sheets {quoted(first.name)} and {quoted(odd.name)} have different columns."
        raise ask("sheet", cause, (sheet.name for sheet in sheets))
    sizes = [len(sheet.table) for sheet in sheets]
    limits.require("max_file_cells", sum(sizes) * len(first.form) / 4, "file", SPLIT_THE_FILE)
    columns = []
    for column in first.table.columns:
        parts = [sheet.table.find(column.name)[0] for sheet in sheets]
        offsets = np.cumsum([0, *(len(part.labels) for part in parts)])
        codes = np.concatenate([part.codes + offset for part, offset in zip(parts, offsets, strict=False)])
        columns.append(
            replace(
                column,
                labels=[label for part in parts for label in part.labels],
                codes=codes,
                origin=np.concatenate([part.origins for part in parts]),
            ).merged(str)
        )
    origin = Column(("sheet",), [sheet.name for sheet in sheets], np.repeat(np.arange(len(sheets)), sizes))
    periods = [sheet.period or "" for sheet in sheets]
    if len(set(periods) - {""}) == len(sheets):
        is_years = all(period.isdigit() for period in periods)
        columns.append(replace(origin, headings=("sheet", "year") if is_years else ("sheet",), labels=periods))
    else:
        columns.append(origin)
    titles = tuple(title for sheet in sheets for title in sheet.table.titles)
    return Table(columns, np.concatenate([sheet.table.lines for sheet in sheets]), titles, sheets=origin)
