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
from service.tables.table import Column, Table
from service.tables.text import words
from service.tables.vocabulary import TIME_ROLES, is_total, roles, unknown_terms

_MOST_PARTS = 12
_FEWEST_PLACES = 4


class _Rank(IntEnum):
    """How surely a column's name says that it counts cases."""

    NOT_A_COUNT = 0
    OUTCOME = 1
    UNKNOWN = 2
    AMOUNT = 3
    CASES = 4


@dataclass(frozen=True)
class Choice:
    columns: list[Column]
    """To be summed. With none, each row is one case."""
    are_places: bool = False


def choose_counts(table: Table, taken: list[Column], hints: Hints, remarks: Remarks) -> Choice:
    """`taken` are the columns known to be something else."""
    if hints.value == [COUNT_ROWS]:
        return Choice([])
    if hints.value and hints.value != [EACH]:
        return Choice(table.hinted("value", hints.value))
    free = [column for column in table.columns if column not in taken and not is_place_column(column)]
    free = [column for column in free if column.spread] or free
    numeric = [column for column in free if is_numeric(column) or _is_spoilt(column)]
    ranks = {column: _rank(column, numeric) for column in numeric}
    counts = sorted((column for column in numeric if ranks[column]), key=lambda column: -ranks[column])
    if not counts:
        names = [*(column.name for column in numeric), COUNT_ROWS]
        raise ask("value", "No column holds counts.", names, "`#` (`%23` in an address) counts each row as one case.")
    has_places = any(map(is_place_column, table.columns)) or bool(hints.place)
    parts = [column for column in counts if not is_total(column.headings[-1])] or counts
    parts = [column for column in parts if ranks[column] == ranks[parts[0]] or ranks[column] > _Rank.OUTCOME]
    if hints.value or (not has_places and _are_places(parts)):
        if not hints.value:
            message = f"Each of the columns {listed(column.name for column in parts)} is read as a place."
            remarks.warn("columns_are_places", message, hint="value")
        return Choice(parts, are_places=True)
    best = _per_period([column for column in counts if ranks[column] == ranks[counts[0]]])
    chosen = best[0] if len(best) == 1 else _sum_of_others(best, counts, remarks)
    if chosen is None:
        names = [column.name for column in (*best, *counts)]
        advice = "Repeat the hint to sum several." + ("" if has_places else " `*` makes each column a place.")
        cause = f"Several columns hold counts: {listed(dict.fromkeys(names))}."
        raise ask("value", cause, names if has_places else [*names, EACH], advice, multiple=True)
    rivals = [column.name for column in counts if column is not chosen and ranks[column] == _Rank.UNKNOWN]
    if ranks[chosen] == _Rank.OUTCOME or (ranks[chosen] == _Rank.AMOUNT and rivals):
        message = f"No column is named as cases, so the counts are taken from {quoted(chosen.name)}."
        remarks.warn("value_assumed", message, column=chosen.name, hint="value")
    return Choice([chosen])


def _is_spoilt(column: Column) -> bool:
    """Cases that are all blank, or all like `12 cases`. That must be said, or the deaths would be read instead."""
    is_named = "cases" in column.roles and not column.roles & {"code", "serial", "kind", "name", "category"}
    return is_named and all(is_missing(label) or any(map(str.isdigit, label)) for label in column.sample)


def _rank(column: Column, siblings: list[Column]) -> _Rank:
    # Indonesian forms head their columns P and M, for penderita (cases) and meninggal (deaths).
    initials = {"".join(words(sibling.name)[-1:]) for sibling in siblings}
    if "m" in initials and initials & {"p", "k"} and not initials & {"l", "f", "h"}:
        if rank := {"m": _Rank.OUTCOME, "p": _Rank.CASES, "k": _Rank.CASES}.get("".join(words(column.name)[-1:])):
            return rank
    for found in map(roles, reversed(column.headings)):
        if found & {"measure", "code"} or ("population" in found and "cases" not in found):
            return _Rank.NOT_A_COUNT
        if "outcome" in found:
            return _Rank.OUTCOME
        if found & {"cases", "disease"}:
            return _Rank.CASES
    found = column.roles
    is_band = any(word.isdigit() for word in words(column.name))
    if found & {"serial", "bookkeeping", "kind"} or ("stratum" in found and not is_band):
        return _Rank.NOT_A_COUNT
    if found & {"amount", "cumulative", "fresh"}:
        return _Rank.NOT_A_COUNT if "place" in found and not column.spread else _Rank.AMOUNT
    if found & TIME_ROLES and not unknown_terms(column.name):
        return _Rank.NOT_A_COUNT
    is_fractional = column.share(lambda label: is_number(label) and whole_number(label) is None) > 0.2
    return _Rank.NOT_A_COUNT if len(siblings) > 1 and (is_fractional or _numbers_the_rows(column)) else _Rank.UNKNOWN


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
    """Of `new_cases` and `total_cases`, the first."""
    fresh = [column for column in columns if "cumulative" not in column.roles] or columns
    if any("fresh" in column.roles and "total" not in column.roles for column in fresh):
        return [
            column
            for column in fresh
            if "fresh" in column.roles or not unknown_terms(column.name) and column.roles - {"total", "amount", "cases"}
        ]
    return fresh


def _sum_of_others(best: list[Column], counts: list[Column], remarks: Remarks) -> Column | None:
    """A column that is called a total, and in nearly every row is the sum of others. Two diseases are never summed."""
    named = [column for column in best if "total" in column.roles]
    if not named or len(counts) > 200:
        return None
    numbers = {column: np.nan_to_num(rough_numbers(column)[:5000]) for column in counts}
    for total in named:
        others = [column for column in best if column is not total]
        if (
            len({words(column.name) for column in others if "disease" in column.roles}) > 1
            and "disease" not in total.roles
        ):
            continue
        pairs = list(combinations(others[:_MOST_PARTS], 2))
        counted = numbers[total] > 0
        for parts in (others, *pairs):
            agrees = sum(numbers[part] for part in parts) == numbers[total]
            if len(parts) > 1 and counted.any() and agrees[counted].mean() >= 0.95:
                message = f"The counts are those of {quoted(total.name)}, which is the sum of {listed(part.name for part in parts)}."
                remarks.warn("value_assumed", message, column=total.name, hint="value")
                return total
    return None
