"""Rows that share a place and a period: parts to sum, totals of those parts, different things, or copies."""

import re

import numpy as np

from models.errors import quoted
from service.tables.hints import ask, unreadable
from service.tables.numbers import is_numeric
from service.tables.remarks import Remarks, listed
from service.tables.rows import Rows, conditions_on
from service.tables.table import Codes, Column, Mask, count, first_rows, groups
from service.tables.time.columns import looks_like_time
from service.tables.vocabulary import COUNT_ROLES, is_total, roles

_AGE_BAND = re.compile(r"[<>]=? ?[0-9]+.*|[0-9]{1,2} ?(?:\+|[-\u2013] ?[0-9]{1,3}).*")


def splits(column: Column, cells: Codes) -> bool:
    """Whether it tells apart rows of one place and period."""
    return len(column.labels) > 1 and count(groups(cells, column.merged().codes)) > count(cells)


def is_stratum(column: Column) -> bool:
    if column.roles & {"stratum"}:
        return True
    return (
        column.share(lambda label: _AGE_BAND.fullmatch(label) or roles(label) & {"sex", "stratum"} or is_total(label))
        > 0.6
    )


def is_category(column: Column) -> bool:
    """Whether its rows count different things, such as cases and deaths, or dengue and malaria."""
    if is_stratum(column) or is_numeric(column):
        return False
    is_named = "category" in column.roles and "code" not in column.roles
    return (
        is_named or column.share(lambda label: len(label) < 60 and roles(label) & (COUNT_ROLES | {"population"})) >= 0.5
    )


def one_thing_counted(rows: Rows, names: list[str], chosen: list[str], remarks: Remarks) -> tuple[Rows, list[str]]:
    """The rows of cases, and the conditions that kept them. `chosen` are the caller's own conditions."""
    conditions = []
    for name in names:
        column = rows.table.column(name).merged()
        if len(column.labels) < 2 or not is_category(column):
            continue
        if any(rows.table.column(name) in rows.table.find(each.rpartition(":")[0]) for each in chosen):
            continue
        beside = {"outcome", "population", "measure"}
        cases = [label for label in column.labels if not roles(label) & beside]
        if len(cases) != 1 or not roles(cases[0]) & {"cases", "disease"}:
            cause = f"The rows count different things: {quoted(name)} has {listed(sorted(column.labels))}."
            raise ask("where", cause, conditions_on(column), "Repeat the hint to sum several.", multiple=True)
        others = listed(label for label in column.labels if label != cases[0])
        message = f"Only the rows with {quoted(cases[0])} under {quoted(name)} are read, and not {others}."
        remarks.note("rows_selected", message, column=name, value=cases[0], hint="where")
        conditions.append(f"{name}:{cases[0]}")
        rows = rows.keep(column.codes == column.labels.index(cases[0]))
    return rows, conditions


def restating_rows(column: Column, wholes: Codes, counts: np.ndarray) -> Mask:
    """The rows of a label that is the sum of the others beside it, whatever it is called."""
    parts = groups(wholes, column.codes)
    firsts = first_rows(parts)
    sums, of = np.bincount(parts, np.nan_to_num(counts)), wholes[firsts]
    others = np.bincount(of, sums > 0)[of] - 1
    is_half = (2 * sums == np.bincount(of, sums)[of]) & (sums > 0)
    labels = column.codes[firsts]

    def tally(weights: Mask) -> np.ndarray:
        return np.bincount(labels, weights, minlength=len(column.labels))

    is_sum = (tally(is_half) >= 0.95 * tally(sums > 0)) & (tally(is_half & (others > 1)) >= 3)
    return np.asarray(is_sum[column.codes])


def without_double_counts(rows: Rows, cells: Codes, names: list[str], remarks: Remarks) -> Mask:
    """Which rows to keep, so that the sum over each cell counts every case once."""
    kept = np.ones(len(cells), dtype=bool)
    if count(cells) == len(cells):
        return kept
    table = rows.table
    columns = [table.column(name) for name in names]
    splitting = [each for each in columns if (is_stratum(each) or not is_numeric(each)) and splits(each, cells)]
    for column in splitting:
        if looks_like_time(column) and not is_stratum(column):
            cause = f"Each period stands several times, once for each {quoted(column.name)}."
            raise ask("where", cause, reversed(conditions_on(column)))
        totals = column.rows_where(is_total) & kept & ~np.isnan(rows.counts)
        if totals.any():
            # The stated total is the better figure, since it includes cases of unknown age or sex.
            kept &= totals | (np.bincount(cells, totals)[cells] == 0)
            message = f"Where {quoted(column.name)} has a row for the total, it is read in place of its parts."
            remarks.note("totals_used", message, column=column.name)
        elif (totals := restating_rows(column.merged(), cells, rows.counts * kept)).any():
            remarks.skip("total", table.lines[totals])
            kept &= ~totals
    _report_sums([each for each in splitting if splits(each.take(kept), groups(cells[kept]))], remarks)
    return kept & ~_copies(rows, groups(cells, *(column.merged().codes for column in splitting)), kept, remarks)


def _report_sums(splitting: list[Column], remarks: Remarks) -> None:
    if not splitting:
        return
    names = listed(column.name for column in splitting)
    if all(is_stratum(column) or column.roles & {"place", "category"} for column in splitting):
        remarks.note("rows_summed", f"Rows of one place and period are summed over {names}.", hint="where")
    else:
        odd = next(column for column in splitting if not is_stratum(column))
        message = f"Rows of one place and period are summed over {names}. Check that {listed(sorted(odd.labels))} are parts of one whole."
        remarks.warn("rows_summed", message, column=odd.name, hint="where")


def _copies(rows: Rows, keys: Codes, kept: Mask, remarks: Remarks) -> Mask:
    """Rows that nothing tells apart. Identical ones are copies, unless such repeats are the way of this table."""
    table = rows.table
    none = np.zeros(len(keys), dtype=bool)
    is_repeat = kept & (first_rows(keys)[keys] != np.arange(len(keys)))
    if not is_repeat.any():
        return none
    alike = groups(
        keys,
        *(
            column.merged().codes
            for column in table.columns
            if not column.roles & {"serial"} or "cases" in column.roles
        ),
    )
    is_copy = is_repeat & (first_rows(alike)[alike] != np.arange(len(alike)))
    differs = is_repeat & ~is_copy
    are_parts = differs.sum() > is_copy.sum()
    if is_copy.any():
        fate = "summed like the other rows of their periods" if are_parts else "counted once"
        message = f"{table.locate(is_copy)} is an exact duplicate. Duplicates are {fate}: {is_copy.sum():,} in all."
        remarks.warn("duplicate_rows", message, count=int(is_copy.sum()))
    if differs.any():
        if differs.mean() > 0.3 and any(note.code == "year_assumed" for note in remarks.warnings):
            raise unreadable(
                "The same periods come round again, with no year to tell them apart.", "Add a column for the year."
            )
        message = f"{table.locate(differs)} repeats the place and period of an earlier row. Such rows are summed: {differs.sum():,} in all."
        remarks.warn("repeated_periods", message, count=int(differs.sum()))
    remarks.skip("duplicate", table.lines[is_copy & (not are_parts)])
    return is_copy & (not are_parts)
