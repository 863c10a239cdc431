"""Checks a reading against the file itself, whatever its layout: each cell is used once, and stated totals agree."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, groupby, islice

import numpy as np

from models.errors import quoted
from service.tables.hints import ask
from service.tables.numbers import is_numeric, rough_numbers, whole_number
from service.tables.plan import Plan
from service.tables.reading import Cells
from service.tables.remarks import Remarks
from service.tables.rows import Rows
from service.tables.sources.grid import Grid
from service.tables.table import Codes, Column, Table, count, first_rows, groups
from service.tables.text import words
from service.tables.vocabulary import is_total, roles, unknown_terms

_MOST_RANGES = 12
_MOST_TOTALS = 20_000
_MOST_LABELS = 6
_NO_TOTAL_OF_CASES = {"measure", "outcome", "population", "cumulative", "place", "sex", "stratum"}


def traced(rows: Rows, plan: Plan) -> Cells:
    """The cells that the counts came from. In a line list, those of the periods stand for the rows."""
    table, sheets = rows.table, _sheets(rows)
    used = [table.column(name) for name in plan.values or plan.time[:1]]
    columns = np.concatenate([column.origins for column in used])
    lines, sheets = np.tile(table.lines, len(used)), np.tile(sheets, len(used))
    if not (in_file := columns >= 0).any():
        return Cells(count=0, sum=float(np.nansum(rows.counts)), ranges=[])
    columns, lines, sheets = columns[in_file], lines[in_file], sheets[in_file]
    cells = groups(sheets, columns, lines)
    if plan.values and count(cells) < len(cells):
        cell = int(np.argmax(np.bincount(cells)[cells]))
        cause = f"The cell {_address(columns[cell], lines[cell])} would be counted more than once."
        others = (each.name for each in table.columns if each.spread and each.name not in {*plan.values, *plan.time})
        raise ask("value", cause, others)
    strips = groups(sheets, columns)
    tops, bottoms = np.full(count(strips), lines.max()), np.zeros(count(strips), dtype=np.intp)
    np.minimum.at(tops, strips, lines)
    np.maximum.at(bottoms, strips, lines)
    firsts = first_rows(strips)
    ranges = []
    # Neighbouring columns of one sheet make one range.
    for (sheet, _), run in groupby(range(len(firsts)), lambda at: (sheets[firsts[at]], columns[firsts[at]] - at)):
        ats = list(run)
        corners = (
            _address(columns[firsts[ats[0]]], tops[ats].min()),
            _address(columns[firsts[ats[-1]]], bottoms[ats].max()),
        )
        ranges.append(
            (f"{table.sheets.labels[int(sheet)]}!" if table.sheets else "") + ":".join(dict.fromkeys(corners))
        )
    return Cells(count=len(cells), sum=float(np.nansum(rows.counts)), ranges=ranges[:_MOST_RANGES])


def check_totals(rows: Rows, plan: Plan, grids: Sequence[Grid], remarks: Remarks) -> None:
    """`grids` are the sheets that were read."""
    if len(plan.values) != 1:
        return
    counts = rows.table.column(plan.values[0])
    found = chain(_wrong_total_rows(rows, counts, plan, grids, remarks), _wrong_total_columns(rows, plan))
    for cell, stated, read in islice(found, 1):
        message = f"The total in cell {cell} is {stated:,.0f}, but the counts read beside it add up to {read:,.0f}."
        message += f" Check the file, and that the counts are those under {quoted(counts.name)}."
        remarks.warn("total_disagrees", message, cell=cell, stated=stated, sum=read, hint="value")


def _wrong_total_rows(
    rows: Rows, counts: Column, plan: Plan, grids: Sequence[Grid], remarks: Remarks
) -> Iterator[tuple[str, float, float]]:
    """A total must be the sum of its column: of all of it, of a block, or of the rows that share a label or two."""
    skipped, sheets = remarks.skipped("total"), _sheets(rows)
    names = list(rows.table.sheets.labels) if rows.table.sheets else [grids[0].sheet or ""]
    for grid in (grid for grid in grids if skipped.size and (grid.sheet or "") in names):
        sheet = names.index(grid.sheet or "")
        own = np.flatnonzero((sheets == sheet) & (counts.origins >= 0))
        lines, columns, values = rows.table.lines[own], counts.origins[own], np.nan_to_num(rows.counts[own])
        read = np.unique(columns).tolist()
        totals = np.flatnonzero(np.isin(grid.lines, skipped) & ~np.isin(grid.lines, lines))
        stated = {
            (column, float(number)): int(grid.lines[row])
            for row in totals[: _MOST_TOTALS // max(len(read), 1)].tolist()
            if _states_a_sum(texts := grid.row(row), is_sure=len(grids) == 1)
            for column in read
            if (number := whole_number(texts[column]))
        }
        labels = [rows.table.column(name).codes[own] for name in (*plan.places, *plan.time)[:_MOST_LABELS]]
        labels += [each.codes[own] for each in plan.others(rows.table)[:_MOST_LABELS] if not is_numeric(each)]
        labels += [rows.steps[own], np.searchsorted(grid.lines[totals], lines)]
        for shared in chain.from_iterable(combinations(labels, size) for size in range(3)):
            if not stated:
                break
            parts = groups(columns, *shared)
            sums = set(
                zip(columns[first_rows(parts)].tolist(), np.bincount(parts, values).round().tolist(), strict=True)
            )
            stated = {total: line for total, line in stated.items() if total not in sums}
        for (column, claimed), line in stated.items():
            above = grid.lines[totals][grid.lines[totals] < line].max(initial=0)
            block = (columns == column) & (lines > above) & (lines < line)
            name = f"{grid.sheet}!" * (len(grids) > 1) + _address(column, line)
            yield name, claimed, float(values[block if block.any() else columns == column].sum())


def _states_a_sum(texts: list[str], is_sure: bool) -> bool:
    """Rows are set aside by number alone, so among several sheets the row must say that it is a total."""
    return (is_sure or any(map(is_total, texts))) and not any("measure" in roles(text) for text in texts)


def total_columns(table: Table, plan: Plan) -> list[Column]:
    """Those that add up counts which run across the columns."""
    return [
        column
        for column in (plan.others(table) if any(table.column(name).spread for name in plan.values) else ())
        if not column.spread and any(map(is_total, column.headings)) and not column.roles & _NO_TOTAL_OF_CASES
        if not any(len(word) > 1 for word in unknown_terms(column.name)) and is_numeric(column)
        if not any(map(str.isdigit, words(column.name)))
    ]


def _wrong_total_columns(rows: Rows, plan: Plan) -> Iterator[tuple[str, float, float]]:
    """Beside counts that run across the columns, one of the columns of totals must hold the sums of the rows."""
    if not (totals := total_columns(rows.table, plan)):
        return
    lines = groups(_sheets(rows), rows.table.lines)
    firsts, sums = first_rows(lines), np.bincount(lines, np.nan_to_num(rows.counts))
    stated = [rough_numbers(column)[firsts] for column in totals]
    wrong = [np.abs(each - sums) > 0.5 for each in (*stated, sum(stated))]
    if all(each.any() for each in wrong):
        best = min(range(len(totals)), key=lambda index: int(wrong[index].sum()))
        line = int(wrong[best].argmax())
        cell = _address(totals[best].origins[firsts[line]], rows.table.lines[firsts[line]])
        yield cell, float(stated[best][line]), float(sums[line])


def _sheets(rows: Rows) -> Codes:
    return rows.table.sheets.codes if rows.table.sheets else np.zeros(len(rows.table), dtype=np.intp)


def _address(column: int, line: int) -> str:
    """As a spreadsheet writes it: column 27, from 0, is AB."""
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{line}"
