"""Rows that share a place and a period: parts to sum, totals of those parts, different things, or copies."""

import re

import numpy as np
from numpy.typing import NDArray

from models.errors import quoted
from service.tables.hints import ask, unreadable
from service.tables.numbers import is_numeric
from service.tables.remarks import Remarks, listed
from service.tables.rows import Rows, column_of, conditions_on
from service.tables.table import Codes, Column, Mask, count, first_rows, groups
from service.tables.text import words
from service.tables.time.columns import looks_like_time
from service.tables.vocabulary import COUNT_ROLES, WORDS, is_total, roles, terms, unknown_terms

_FEWEST_PROOFS = 3
_NOT_CASES = frozenset({"outcome", "population", "measure", "cumulative"})
_AGE_BAND = re.compile(r"[<>]=? ?[0-9]+.*|[0-9]{1,2} ?(?:\+|[-\u2013] ?[0-9]{1,3}).*")


def splits(column: Column, cells: Codes) -> bool:
    """Whether it tells apart rows of one place and period."""
    return len(column.labels) > 1 and count(groups(cells, column.merged().codes)) > count(cells)


def splitting(columns: list[Column], cells: Codes) -> list[Column]:
    """Those that split cells into named parts. Other numbers, such as deaths, merely differ from row to row."""
    if count(cells) == len(cells):
        return []
    named = (column for column in columns if "stratum" in column.roles or not is_numeric(column))
    return [column.merged() for column in named if splits(column, cells)]


def is_stratum(column: Column) -> bool:
    def names_a_group(label: str) -> bool:
        # An id such as `f7n9E0hX8qk` has an `f` in it too.
        is_spelt = len(words(label)) <= 3 and roles(label) & {"sex", "stratum"}
        return bool(is_spelt or _AGE_BAND.fullmatch(label)) or is_total(label)

    return "stratum" in column.roles or ("category" not in column.roles and column.share(names_a_group) > 0.6)


def is_category(column: Column) -> bool:
    """Whether its rows count different things, such as cases and deaths, or dengue and malaria."""
    if is_numeric(column):
        return False
    if is_stratum(column):
        return 0 < column.share(lambda label: "outcome" in roles(label) and len(unknown_terms(label)) < 2) < 1
    is_named = "category" in column.roles and "code" not in column.roles
    return is_named or column.share(lambda label: roles(label) & (COUNT_ROLES | _NOT_CASES)) >= 0.5


def one_thing_counted(rows: Rows, others: list[Column], chosen: list[str], remarks: Remarks) -> tuple[Rows, list[str]]:
    """The rows of cases, and the conditions that kept them. `chosen` are the caller's own conditions."""
    settled = {column_of(rows.table, condition)[0].name for condition in chosen}
    conditions = []
    for name in (column.name for column in others if column.name not in settled and is_category(column)):
        column = rows.table.column(name).merged()
        if len(column.labels) < 2:
            continue
        cases = [label for label in column.labels if not roles(label) & _NOT_CASES]
        # Cases under five and over five are parts of one count. Dengue and malaria are not.
        is_one = len(cases) == 1 or (
            is_stratum(column) and len({terms(each) & WORDS["disease"] for each in cases}) == 1
        )
        if not is_one or not all(roles(label) & {"cases", "disease", "amount", "fresh"} for label in cases):
            cause = f"The rows count different things: {quoted(name)} has {listed(sorted(column.labels))}."
            raise ask("where", cause, conditions_on(column), "Repeat the hint to sum several.", multiple=True)
        rest = listed(label for label in column.labels if label not in cases)
        message = f"Only the rows with {listed(cases)} under {quoted(name)} are read, and not {rest}."
        remarks.note("rows_selected", message, column=name, value=", ".join(cases), hint="where")
        conditions += [f"{name}:{label}" for label in cases]
        rows = rows.keep(column.rows_where(cases.__contains__))
    return rows, conditions


def restating_rows(labels: Codes, wholes: Codes, counts: NDArray[np.float64]) -> Mask:
    """The rows of a label that is the sum of the others in its whole, whatever it is called."""
    parts = groups(wholes, labels)
    firsts = first_rows(parts)
    sums, whole = np.bincount(parts, np.nan_to_num(counts)), wholes[firsts]
    is_half = (2 * sums == np.bincount(whole, sums)[whole]) & (sums > 0)
    has_several_others = np.bincount(whole, sums > 0)[whole] > 2
    counted, halves, proofs = (
        np.bincount(labels[firsts], which) for which in (sums > 0, is_half, is_half & has_several_others)
    )
    return np.asarray(((halves >= 0.95 * counted) & (proofs >= _FEWEST_PROOFS))[labels])


def without_double_counts(rows: Rows, cells: Codes, others: list[Column], remarks: Remarks) -> Mask:
    """Which rows to keep, so that the sum over each cell counts every case once."""
    kept = np.ones(len(cells), dtype=bool)
    columns = splitting(others, cells)
    for column in columns:
        if looks_like_time(column) and not is_stratum(column) and _are_versions(column, rows, cells):
            cause = f"Each period stands several times, once for each {quoted(column.name)}."
            raise ask("where", cause, reversed(conditions_on(column)))
        totals = column.rows_where(is_total) & kept & ~np.isnan(rows.counts)
        if totals.any():
            # The stated total is the better figure, since it includes cases of unknown age or sex.
            kept &= totals | (np.bincount(cells, totals)[cells] == 0)
            message = f"Where {quoted(column.name)} has a row for the total, it is read in place of its parts."
            remarks.note("totals_used", message, column=column.name)
        elif (totals := restating_rows(column.codes, cells, rows.counts * kept)).any():
            remarks.skip("total", rows.table.lines[totals])
            kept &= ~totals
    _report_sums([column for column in columns if splits(column.take(kept), groups(cells[kept]))], remarks)
    return kept & ~_copies(rows, groups(cells, *(column.codes for column in columns)), kept, remarks)


def _are_versions(dates: Column, rows: Rows, cells: Codes) -> bool:
    """Snapshots mostly repeat a period's count. Dates of report divide it up."""
    is_later = _is_repeat(cells) & (rows.counts > 1)
    unchanged = rows.counts[is_later] == rows.counts[first_rows(cells)][cells][is_later]
    return "version" in dates.roles or 2 * unchanged.sum() > len(unchanged)


def _report_sums(columns: list[Column], remarks: Remarks) -> None:
    names = listed(column.name for column in columns)
    message = f"Rows of one place and period are summed over {names}."
    if odd := [each for each in columns if not (is_stratum(each) or each.roles & {"place", "category"})]:
        message += f" Check that {listed(sorted(odd[0].labels))} are parts of one whole."
        remarks.warn("rows_summed", message, names=names, column=odd[0].name, hint="where")
    elif columns:
        remarks.note("rows_summed", message, names=names, hint="where")


def _is_repeat(keys: Codes) -> Mask:
    return np.asarray(first_rows(keys)[keys] != np.arange(len(keys)))


def _copies(rows: Rows, keys: Codes, kept: Mask, remarks: Remarks) -> Mask:
    """Of rows that no name tells apart, the identical ones are copies, unless such repeats are this table's way."""
    table, is_repeat = rows.table, kept & _is_repeat(keys)
    if not is_repeat.any():
        return is_repeat
    telling = (column for column in table.columns if column.roles != {"serial"})
    is_copy = is_repeat & _is_repeat(groups(keys, *(column.merged().codes for column in telling)))
    differs = is_repeat & ~is_copy
    are_parts = differs.sum() > is_copy.sum()
    if is_repeat.mean() > 0.3 and not rows.may_repeat:
        cause = "The same periods come round again, with no year to tell them apart."
        raise unreadable(cause, "Add a column for the year.")
    if is_copy.any():
        fate = "summed like the other rows of their periods" if are_parts else "counted once"
        message = f"{table.locate(is_copy)} is an exact duplicate. Duplicates are {fate}: {is_copy.sum():,} in all."
        remarks.warn("duplicate_rows", message, count=int(is_copy.sum()))
    if differs.any():
        message = f"{table.locate(differs)} repeats the place and period of an earlier row."
        message += f" Such rows are summed: {differs.sum():,} in all."
        remarks.warn("repeated_periods", message, count=int(differs.sum()))
    is_copy &= not are_parts
    remarks.skip("duplicate", table.lines[is_copy])
    return is_copy
