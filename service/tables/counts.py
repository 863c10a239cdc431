"""Chooses the column that holds the counts."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations

import numpy as np

from models.errors import quoted
from service.tables.hints import COUNT_ROWS, EACH, Hints, ask
from service.tables.numbers import is_missing, is_number, is_numeric, rough_numbers, whole_number
from service.tables.places.columns import is_place_column
from service.tables.remarks import Remarks, listed
from service.tables.table import Column, Table, count, groups
from service.tables.text import words
from service.tables.vocabulary import TIME_ROLES, WORDS, is_total, roles, terms, unknown_terms

_MOST_PARTS = 12
_SAMPLE_ROWS = 5_000
_FEWEST_PLACES = 4
_FEWEST_PROOFS = 4
_LINE_LIST = "`#` (`%23` in an address) counts each row as one case."


class _Rank(IntEnum):
    """How surely a column's name says that it counts cases."""

    NOT_A_COUNT = 0
    OUTCOME = 1
    UNKNOWN = 2
    AMOUNT = 3
    CASES = 4


_INITIALS = {"p": _Rank.CASES, "k": _Rank.CASES, "m": _Rank.OUTCOME}


@dataclass(frozen=True)
class Choice:
    columns: list[Column]
    """To be summed. With none, each row is one case."""
    are_places: bool = False


def choose_counts(table: Table, taken: list[Column], hints: Hints, remarks: Remarks, has_reports: bool) -> Choice:
    """`taken` are the columns known to be something else."""
    if hints.value == [COUNT_ROWS]:
        return Choice([])
    if hints.value and hints.value != [EACH]:
        return Choice(table.hinted("value", hints.value))
    free = [column for column in table.columns if column not in taken and not is_place_column(column)]
    free = [column for column in free if column.spread] or free
    numeric = [column for column in free if is_numeric(column) or _is_spoilt(column)]
    initials = set(map(_initial, numeric))
    ranks = {column: _rank(column, initials) for column in numeric}
    counts = sorted((column for column in numeric if ranks[column]), key=lambda column: -ranks[column])
    counts = [column for column in counts if not _is_fractional(column) or column is _only_cases(ranks)] or counts
    if has_reports and not any(ranks.values()):
        remarks.note("line_list", "No column holds counts, so each row is read as one case.", hint="value")
        return Choice([])
    if not counts or (has_reports and ranks[counts[0]] <= _Rank.UNKNOWN):
        names = [*(column.name for column in numeric), COUNT_ROWS]
        raise ask("value", "No column is named as counts.", names, _LINE_LIST)
    has_places = any(map(is_place_column, table.columns)) or bool(hints.place)
    parts = [column for column in counts if not is_total(column.headings[-1])] or counts
    parts = [column for column in parts if ranks[column] > _Rank.OUTCOME] or parts
    parts = [column for column in parts if "cumulative" not in column.roles] or parts
    if hints.value or (not has_places and _are_places(parts) and _may_be_whole(counts[0], parts, ranks)):
        parts = _without_sums(parts)
        if not hints.value:
            named = listed(column.name for column in parts)
            message = f"Each of the columns {named} is read as a place."
            remarks.warn("columns_are_places", message, names=named, hint="value")
        # The `Long` of `Long An` is no longitude.
        parts += [
            each
            for each in numeric
            if each.roles == {"measure"} and unknown_terms(each.name) and not _is_fractional(each)
        ]
        return Choice(parts, are_places=True)
    best = _per_period([column for column in counts if ranks[column] == ranks[counts[0]]])
    chosen = best[0] if len(best) == 1 else _sum_of_others(best, remarks)
    if chosen is None:
        names = [column.name for column in (*best, *counts)]
        advice = "Repeat the hint to sum several." + ("" if has_places else " `*` makes each column a place.")
        may_be_list = ranks[best[0]] <= _Rank.UNKNOWN and not best[0].spread and _share_periods(taken)
        advice += f" {_LINE_LIST}" * may_be_list
        cause = f"Several columns hold counts: {listed(dict.fromkeys(names))}."
        raise ask(
            "value",
            cause,
            [*names, *([] if has_places else [EACH]), *([COUNT_ROWS] if may_be_list else [])],
            advice,
            multiple=True,
        )
    rivals = [column.name for column in counts if column is not chosen and ranks[column] == _Rank.UNKNOWN]
    if ranks[chosen] <= _Rank.UNKNOWN or (ranks[chosen] < _Rank.CASES and rivals):
        message = f"No column is named as cases, so the counts are taken from {quoted(chosen.name)}."
        remarks.warn("value_assumed", message, column=chosen.name, hint="value")
    return Choice([chosen])


def names_cases(column: Column) -> bool:
    return _rank(column, set()) == _Rank.CASES


def _without_sums(columns: list[Column]) -> list[Column]:
    """Whatever it is called, the sum of the other columns is no place, and neither is its running total."""
    numbers = np.nan_to_num(
        [rough_numbers(column.take(np.arange(min(len(column.codes), _SAMPLE_ROWS)))) for column in columns]
    )
    rest, rises = numbers.sum(axis=0) - numbers, np.diff(numbers, axis=1)
    is_sum = (numbers == rest).all(axis=1) | (rises == rest[:, 1:]).all(axis=1) | (2 * rises == rest[:, 1:]).all(axis=1)
    if len(columns) < 3 or np.count_nonzero(numbers.any(axis=0)) < _FEWEST_PROOFS or is_sum.sum() != 1:
        return columns
    return _without_sums([column for column, derived in zip(columns, is_sum, strict=True) if not derived])


def _may_be_whole(best: Column, parts: list[Column], ranks: dict[Column, _Rank]) -> bool:
    """A column of cases beside columns that do not add up to it shows that those are something else."""
    if best in parts or ranks[best] < _Rank.CASES:
        return True
    return bool(np.mean(rough_numbers(best) == sum(np.nan_to_num(rough_numbers(each)) for each in parts)) > 0.5)


def _share_periods(timed: list[Column]) -> bool:
    return count(groups(*(column.codes for column in timed))) < len(timed[0].codes)


def _is_spoilt(column: Column) -> bool:
    """Cases that are all blank, or all like `12 cases`. That must be said, or the deaths would be read instead."""
    is_named = "cases" in column.roles and not column.roles & {"code", "serial", "kind", "name", "category"}
    return is_named and all(is_missing(label) or any(map(str.isdigit, label)) for label in column.sample)


def _is_fractional(column: Column) -> bool:
    return column.share(lambda label: is_number(label) and whole_number(label) is None) > 0.2


def _only_cases(ranks: dict[Column, _Rank]) -> Column | None:
    """Estimated cases can be fractions, and must not lose to the whole numbers of some other column."""
    cases = [column for column, rank in ranks.items() if rank == _Rank.CASES]
    return cases[0] if len(cases) == 1 else None


def _initial(column: Column) -> str:
    return "".join(words(column.name)[-1:])


def _rank(column: Column, initials: set[str]) -> _Rank:
    # Indonesian forms head their columns P and M, for penderita (cases) and meninggal (deaths).
    if _initial(column) in _INITIALS and "m" in initials and initials & {"p", "k"} and not initials & {"l", "f", "h"}:
        return _INITIALS[_initial(column)]
    for found in map(roles, reversed(column.headings)):
        if found & {"measure", "code"} or ("population" in found and "cases" not in found):
            return _Rank.NOT_A_COUNT
        if "outcome" in found:
            return _Rank.OUTCOME
        if found & {"cases", "disease"}:
            return _Rank.CASES
    # Beside `new`, plain `cases` may be those who are still ill.
    if column.roles == {"fresh"} and not unknown_terms(column.name):
        return _Rank.CASES
    if is_total(column.headings[-1]) and "place" not in column.roles:
        return _Rank.AMOUNT
    found = column.roles
    is_band = any(word.isdigit() for word in words(column.name))
    if found & {"serial", "bookkeeping", "kind"} or ("stratum" in found and not is_band):
        return _Rank.NOT_A_COUNT
    if found & {"amount", "cumulative", "fresh"}:
        return _Rank.NOT_A_COUNT if "place" in found and not column.spread else _Rank.AMOUNT
    if found & TIME_ROLES and not unknown_terms(column.name):
        return _Rank.NOT_A_COUNT
    return _Rank.NOT_A_COUNT if len(initials) > 1 and _numbers_the_rows(column) else _Rank.UNKNOWN


def _numbers_the_rows(column: Column) -> bool:
    return len(column.codes) > 3 and bool((np.diff(rough_numbers(column)[:1000]) == 1).all())


def _are_places(columns: list[Column]) -> bool:
    """Names that differ only in words that mean nothing else to us, as those of districts do."""
    shared = set.intersection(*(set(words(column.name)) for column in columns))
    own = [" ".join(word for word in words(column.name) if word not in shared) for column in columns]
    if len(columns) < 2 or any(roles(name) & {"cases", "disease", "outcome", "stratum", "amount"} for name in own):
        return False
    if all("place" in column.roles for column in columns):
        return True
    return len(columns) >= _FEWEST_PLACES and all(
        len(max(unknown_terms(name), key=len, default="")) > 2 for name in own
    )


def _per_period(columns: list[Column]) -> list[Column]:
    """Of `new_cases`, `total_cases` and `cumulative_cases`, the first."""
    columns = [column for column in columns if "cumulative" not in column.roles] or columns
    if any("fresh" in column.roles for column in columns):
        return [column for column in columns if "fresh" in column.roles or "total" not in column.roles]
    return columns


def _sum_of_others(columns: list[Column], remarks: Remarks) -> Column | None:
    """A column that is named as the whole, and in nearly every row is the sum of others."""
    shared = set.intersection(*(set(words(column.name)) for column in columns))
    wholes = [
        column
        for column in columns
        if "total" in column.roles or is_total(column.headings[-1]) or set(words(column.name)) == shared
    ]
    # Two diseases are never summed unasked.
    if len({terms(column.name) & WORDS["disease"] for column in columns} - {frozenset()}) > 1:
        return None
    numbers = {column: np.nan_to_num(rough_numbers(column)) for column in columns} if wholes else {}
    for whole in wholes[:_MOST_PARTS]:
        others = [column for column in columns if column is not whole]
        counted = np.flatnonzero(numbers[whole] > 0)[:_SAMPLE_ROWS]
        for parts in (others, *combinations(others[:_MOST_PARTS], 2)):
            agrees = sum(numbers[part][counted] for part in parts) == numbers[whole][counted]
            if len(parts) > 1 and counted.size and np.mean(agrees) >= 0.95:
                names = listed(part.name for part in parts)
                message = f"The counts are those of {quoted(whole.name)}, which is the sum of {names}."
                remarks.warn("total_column", message, column=whole.name, names=names, hint="value")
                return whole
    return None
