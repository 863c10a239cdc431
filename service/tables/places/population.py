"""The population of each place."""

import numpy as np
from numpy.typing import NDArray

from models.errors import quoted
from service.tables.hints import Hints
from service.tables.numbers import is_missing, is_numeric, read_number, whole_number
from service.tables.remarks import Remarks, listed
from service.tables.table import Codes, Column, Table, count, first_rows, groups
from service.tables.time.stamps import years_in


def choose_population(table: Table, taken: list[Column], hints: Hints, remarks: Remarks) -> Column | None:
    if hints.population:
        return table.hinted("population", [hints.population])[0]
    found = [
        column
        for column in table.columns
        if "population" in column.roles and not column.roles & {"measure", "cases", "outcome", "code"}
        if column not in taken and is_numeric(column)
    ]
    whole = [column for column in found if not column.roles & {"sex", "stratum"}]
    latest = max((max(years_in(column.name), default=0) for column in whole), default=0)
    whole = [column for column in whole if max(years_in(column.name), default=0) == latest]
    whole = [column for column in whole if "total" in column.roles] or whole
    if found and len(whole) != 1:
        names = listed(column.name for column in found)
        message = f"No population was read, since it is not clear which of {names} is the whole."
        remarks.warn("population_unclear", message, names=names, hint="population")
    return whole[0] if len(whole) == 1 else None


def populations(column: Column, places: Codes, steps: Codes, remarks: Remarks) -> NDArray[np.float64]:
    """Each place's latest, or NaN. Rows of one period either repeat the figure, or each hold their own part of it."""
    scale = 1e6 if "millions" in column.roles else 1e3 if "thousands" in column.roles else 1.0
    people = np.array([_people(label, scale) for label in column.labels], dtype=float)[column.codes]
    known = people > 0
    if odd := [label for label in column.labels if not is_missing(label) and not _people(label, scale)]:
        message = f"Cells such as {quoted(odd[0])} under {quoted(column.name)} are no population, and were left out."
        remarks.warn("population_unusable", message, example=odd[0], column=column.name)
    result = np.full(count(places), np.nan)
    if not known.any():
        return result
    people, places, steps = people[known], places[known], steps[known]
    cells = groups(places, steps)
    firsts = first_rows(cells)
    is_repeated = (people == people[firsts][cells]).all()
    # Cells are numbered by place and then by step, so the last one written for a place is its latest.
    result[places[firsts]] = people[firsts] if is_repeated else np.bincount(cells, people)
    if not is_repeated:
        # An age group with no row in the last period still lives there.
        np.fmax.at(result, places[firsts], np.bincount(cells, people))
    return result


def _people(label: str, scale: float) -> float | None:
    """People come whole, so 178.914 has a thousands mark, unless the column counts in thousands."""
    whole = whole_number(label) if scale == 1 else None
    number = whole or read_number(label, ".") or read_number(label, ",")
    return round(number * scale) if number else None
