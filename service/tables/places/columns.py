"""Sorts the columns that name places into levels, such as province and district, each with its names and codes."""

import re
from dataclasses import dataclass, replace

import numpy as np

from service.tables.limits import FileLimits
from service.tables.numbers import is_missing, is_numeric, whole_number
from service.tables.table import Codes, Column, Table, count, groups
from service.tables.text import caseless
from service.tables.vocabulary import place_size, terms, unknown_terms

_NOT_A_PLACE = {"population", "measure", "kind", "stratum", "bookkeeping"}
_CODE = re.compile(r"[A-Z]{2,3}|\S*[0-9]\S*|[A-Z]{2}-[A-Z]{1,3}|(?=.*[a-z][A-Z])[A-Za-z]{11}")
_DHIS2_ID = re.compile(r"(?=.*[a-z])(?=.+[A-Z])[A-Za-z][A-Za-z0-9]{10}")


@dataclass(frozen=True, eq=False)
class Level:
    names: Column
    codes: Column | None
    numbers: Codes
    """For each row, its place at this level. Places of one name in different larger places are different."""
    org_units: Column | None = None
    """The ids by which DHIS2 imports, which a download has beside the codes."""


def is_place_column(column: Column) -> bool:
    """`district` names places, even by number. The numbers under `District Bogor` are that place's counts."""
    if "place" not in column.roles or column.roles & _NOT_A_PLACE or not column.sample:
        return False
    if not is_numeric(column):
        return column.share(is_missing) < 1 or len(column.labels) > 1
    if column.spread or column.roles & {"cases", "disease", "outcome", "total"}:
        return False
    return "code" in column.roles or not unknown_terms(column.name)


def _is_code(column: Column) -> bool:
    return "code" in column.roles or ("name" not in column.roles and column.share(_CODE.fullmatch) > 0.9)


def _plain(label: str) -> str:
    """A spreadsheet may have made 3201 into 3201.0 or 3,201. Leading zeros, and dots as in 32.01, belong to a code."""
    if re.fullmatch(r"[0-9]+\.0|[1-9][0-9]{0,2}([, ][0-9]{3})+|[0-9.]+[eE]\+?[0-9]+", label):
        return str(whole_number(label) or label)
    return "" if not label.isupper() and is_missing(label) else label


def _identity(label: str) -> str:
    """A stray full stop, or the star of a footnote, does not make another place."""
    return caseless(label).rstrip(" .,;*")


def levels_of(table: Table, names: list[str], limits: FileLimits) -> list[Level]:
    """From the largest places to the smallest."""
    columns = [
        replace(each, labels=list(map(_plain, each.labels))).merged(_identity) for each in map(table.column, names)
    ]
    # By name last, so that the order of the file's columns never matters.
    columns.sort(
        key=lambda column: (
            len(column.labels),
            place_size(column.name),
            "name" not in column.roles,
            caseless(column.name),
        )
    )
    levels: list[Level] = []
    numbers = np.zeros(len(table), dtype=np.intp)
    for column in (column for column in columns if not _is_code(column)):
        finer = groups(numbers, column.codes)
        if not levels or count(finer) > count(numbers) or len(column.labels) == 1:
            levels.append(Level(column, None, finer))
        numbers = finer
    for column in filter(_is_code, columns):
        finer = groups(numbers, column.codes)
        # The largest places that have one code each, or the smallest of those that are equally many.
        coded = [level for level in levels if count(groups(level.numbers, column.codes)) == count(level.numbers)]
        coded = [level for level in coded if count(level.numbers) == count(coded[0].numbers)]
        if coded:
            level = max(reversed(coded), key=lambda level: len(terms(column.name) & terms(level.names.name)))
            if 2 * len(column.labels) > count(level.numbers):
                org_units = level.org_units or (column if column.share(_DHIS2_ID.fullmatch) == 1 else None)
                levels[levels.index(level)] = replace(level, codes=level.codes or column, org_units=org_units)
        elif not levels or count(finer) > count(numbers):
            # Two places can share a name, and only their codes keep them apart.
            levels.append(Level(column, column, finer))
            numbers = finer
    places = sum(count(level.numbers) for level in levels)
    limits.require("max_places", places, "file", "Name the right column with the hint `place`, or split the file.")
    return levels
