"""A table held by column. Each distinct text is kept and parsed once, so rows cost little more than arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.errors import quoted
from service.tables.hints import ask
from service.tables.text import caseless, letters
from service.tables.vocabulary import roles

Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SAMPLE_SIZE = 120


def renumber(keys: NDArray[np.integer[Any]]) -> tuple[Codes, Codes]:
    """The distinct keys in rising order, and the position of each key among them."""
    if keys.size and keys.max() < 4 * keys.size:
        present = np.bincount(keys) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
    distinct, positions = np.unique(keys, return_inverse=True)
    return distinct.astype(np.intp), positions


def groups(first: Codes, *others: Codes) -> Codes:
    """A number from 0 for each row, shared by the rows that agree in all of these codes."""
    numbers = renumber(first)[1]
    for codes in others:
        numbers = renumber(numbers * count(codes) + codes)[1]
    return numbers


def count(numbers: Codes) -> int:
    """How many groups these numbers stand for."""
    return int(numbers.max(initial=-1)) + 1


def first_rows(numbers: Codes) -> Codes:
    """The first row of each group."""
    rows = np.full(count(numbers), len(numbers))
    np.minimum.at(rows, numbers, np.arange(len(numbers)))
    return rows


@dataclass(frozen=True, eq=False)
class Column:
    headings: tuple[str, ...]
    """Its cell in each row of the header, from the top."""
    labels: Sequence[str]
    """The distinct texts."""
    codes: Codes
    """For each row, the position of its text in `labels`."""
    spread: bool = False
    """Whether it was gathered from across the columns of a wide table."""
    origin: int | Codes = -1
    """Its column in the file, from 0, or that of each row."""

    @classmethod
    def of(
        cls, headings: tuple[str, ...], texts: Sequence[str], cells: NDArray[np.integer[Any]], origin: int | Codes = -1
    ) -> Self:
        used, codes = renumber(cells)
        return cls(headings, [texts[code] for code in used.tolist()], codes, origin=origin)

    @property
    def origins(self) -> Codes:
        return np.broadcast_to(self.origin, self.codes.shape)

    @cached_property
    def name(self) -> str:
        return " ".join(self.headings)

    @property
    def roles(self) -> frozenset[str]:
        return roles(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """The texts of some filled rows, from all over the table."""
        filled = self.codes[self.codes != self.labels.index("")] if "" in self.labels else self.codes
        chosen = np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLE_SIZE)).astype(int)
        return [self.labels[code] for code in filled[chosen]]

    def share(self, test: Callable[[str], object], ignoring: Callable[[str], bool] = lambda _: False) -> float:
        """About what part of the filled cells pass."""
        cells = [label for label in self.sample if not ignoring(label)]
        if not cells:
            cells = [label for label in self.labels[:_SAMPLE_SIZE] if label and not ignoring(label)]
        return sum(bool(test(label)) for label in cells) / max(len(cells), 1)

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(label)) for label in self.labels], dtype=bool)[self.codes]

    def take(self, rows: Mask | Codes) -> Self:
        used, codes = renumber(self.codes[rows])
        origin = self.origin if isinstance(self.origin, int) else self.origin[rows]
        return replace(self, labels=[self.labels[code] for code in used.tolist()], codes=codes, origin=origin)

    def merged(self, key: Callable[[str], str] = caseless) -> Self:
        """With labels that have the same key made one, under its commonest spelling."""
        numbers: dict[str, int] = {}
        labels: list[str] = []
        positions = np.empty(len(self.labels), dtype=np.intp)
        for code in np.argsort(-np.bincount(self.codes, minlength=len(self.labels)), kind="stable").tolist():
            positions[code] = number = numbers.setdefault(key(self.labels[code]), len(numbers))
            if number == len(labels):
                labels.append(self.labels[code])
        return replace(self, labels=labels, codes=positions[self.codes])


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    lines: Codes
    """Where each row stands in the file, from 1."""
    titles: tuple[str, ...] = ()
    """The text above the header, and the sheet's name."""
    separator: str | None = None
    sheets: Column | None = None
    """The sheet of each row, when there are several."""
    requested: tuple[str, ...] = ()
    """The periods that a DHIS2 export was asked for, which it lists even if they have no rows."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows_in_file(self) -> int:
        """A row of a wide table is many of ours."""
        return count(groups(self.lines, self.sheets.codes) if self.sheets else groups(self.lines))

    def take(self, rows: Mask | Codes) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], sheets=self.sheets and self.sheets.take(rows))

    def locate(self, rows: Mask) -> str:
        """The first of these rows, to begin a sentence with."""
        row = int(np.argmax(rows))
        sheet = f" of sheet {quoted(self.sheets.labels[self.sheets.codes[row]])}" if self.sheets else ""
        return f"Row {self.lines[row]}{sheet}"

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def find(self, name: str) -> list[Column]:
        """The columns that someone may mean by this name: the closest match wins."""
        tests: Iterable[Callable[[Column], bool]] = (
            lambda column: column.name == name,
            lambda column: caseless(column.name) == caseless(name),
            lambda column: letters(column.name) == letters(name) != "",
            lambda column: column.spread and letters(column.headings[-1]) == letters(name) != "",
            lambda column: letters(name) in map(letters, column.headings),
        )
        return next(filter(None, (list(filter(test, self.columns)) for test in tests)), [])

    def hinted(self, hint: str, names: Iterable[str]) -> list[Column]:
        """The columns that a hint names."""
        chosen = []
        for name in names:
            found = self.find(name)
            if len(found) != 1:
                cause = f"{'Several columns are' if found else 'No column is'} called {quoted(name)}."
                raise ask(hint, cause, (column.name for column in found or self.columns))
            chosen.append(found[0])
        return list(dict.fromkeys(chosen))
