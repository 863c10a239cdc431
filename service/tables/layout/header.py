"""Finds the rows that name the columns."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from itertools import dropwhile, pairwise
from statistics import median

from service.tables.layout.headings import split_heading
from service.tables.numbers import is_missing, is_number, whole_number
from service.tables.sources.grid import Grid
from service.tables.time.stamps import YEARS, some_stamp
from service.tables.vocabulary import roles

_SAMPLE_ROWS = 150
_SAMPLE_CELLS = 60_000
_LOOK_AHEAD = 12
_DEEPEST_HEADER = 5


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()
    NUMBER = auto()
    PERIOD = auto()
    TEXT = auto()


@lru_cache(maxsize=65_536)
def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.BLANK
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    return Kind.PERIOD if some_stamp(cell) else Kind.TEXT


@dataclass(frozen=True)
class Header:
    rows: range
    """Empty when the table has none."""
    body: int
    """The first row of data."""
    measured: list[int]
    """The columns that hold numbers or periods."""


class _Top:
    """The first rows of a grid, with the kind of each cell."""

    def __init__(self, grid: Grid) -> None:
        height = min(len(grid.cells), _SAMPLE_ROWS, max(_SAMPLE_CELLS // grid.cells.shape[1], 30))
        self.lines = grid.lines
        self.rows = [grid.row(index) for index in range(height)]
        self.kinds = [list(map(kind_of, row)) for row in self.rows]
        self.filled = [sum(map(bool, row)) for row in self.rows]
        full_rows = [kinds for kinds, filled in zip(self.kinds, self.filled, strict=True) if filled > 1]
        by_column = list(zip(*(full_rows or self.kinds), strict=True))
        self.numeric = [index for index, kinds in enumerate(by_column) if _holds_numbers(kinds)]
        self.dated = [index for index, kinds in enumerate(by_column) if _mostly(kinds, Kind.PERIOD)]
        self.measured = sorted({*self.numeric, *self.dated})
        self.left = min(next(index for index, cell in enumerate(row) if cell) for row in self.rows[height // 2 :])

    def numbers_the_columns(self, index: int) -> bool:
        """Official forms put (1), (2), (3) under the names."""
        cells = [cell.strip("()[]-") for cell in self.rows[index][self.left :]]
        numbers = [str(number) for number in range(1, self.filled[index] + 1)]
        # Under a header of words, 1, 2, 3 could be a first row of data, unless one stands in a column of names.
        is_all_numbers = all(column in self.numeric for column, cell in enumerate(self.rows[index]) if cell)
        return len(numbers) >= 3 and cells[: len(numbers)] == numbers and (len(numbers) > 4 or not is_all_numbers)

    def is_heading(self, index: int) -> bool:
        """Whether the row has words, or a run of periods, where the data has numbers."""
        if self.filled[index] < min(2, max(self.filled)):
            return False
        kinds = self.kinds[index]
        words = sum(kinds[column] is Kind.TEXT for column in self.measured)
        values = sum(kinds[column] in (Kind.NUMBER, Kind.PERIOD) for column in self.measured)
        if not words and not values:
            return all(kind in (Kind.TEXT, Kind.BLANK) for kind in kinds) and any(map(roles, self.rows[index]))
        return values == 0 or self.has_periods_across(index) or (words > values and index == 0)

    def has_periods_across(self, index: int) -> bool:
        cells = [cell for column in self.numeric if (cell := self.rows[index][column])]
        spelt = [cell for cell in cells if kind_of(cell) is not Kind.NUMBER]
        if any(kind_of(cell) is Kind.PERIOD or split_heading(cell).period for cell in spelt):
            return 2 * len(spelt) >= len(cells) or _is_run(cells)
        if not _is_run(cells):
            return False
        # A row of data can hold 1, 2, 3 too, so a run of plain numbers counts only before the data begins.
        follows_data = index > 0 and self.filled[index - 1] >= self.filled[index] and not self.is_heading(index - 1)
        follows_names = index > 0 and all(self.rows[index - 1][column] for column in self.numeric)
        has_period = any(self.kinds[index][column] is Kind.PERIOD for column in self.dated)
        return not (follows_data or follows_names or has_period)


def _mostly(kinds: tuple[Kind, ...], *wanted: Kind) -> bool:
    """From the first such cell down, since the header's own rows must not outvote a short table."""
    below = [kind for kind in dropwhile(lambda kind: kind not in wanted, kinds) if kind is not Kind.BLANK]
    return bool(below) and 2 * sum(kind in wanted for kind in below) >= len(below)


def _holds_numbers(kinds: tuple[Kind, ...]) -> bool:
    """A column of months may have a year among them, and a column of counts has a period or two above it."""
    numbers = kinds.count(Kind.NUMBER) + kinds.count(Kind.MISSING)
    return _mostly(kinds, Kind.NUMBER, Kind.MISSING) and kinds.count(Kind.PERIOD) <= numbers + 1


def _is_run(cells: list[str]) -> bool:
    """Whether the numbers count up or down as years, weeks or spreadsheet dates do."""
    numbers = [number for cell in cells if is_number(cell) and (number := whole_number(cell)) is not None]
    numbers = [number for number, before in zip(numbers, [None, *numbers], strict=False) if number != before]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if len(numbers) > 1 and all(number in YEARS for number in numbers):
        return all(0 < step <= 5 for step in steps) or all(step == -1 for step in steps)
    if len(numbers) > 2 and all(some_stamp(str(number)) for number in numbers):
        return all(step > 0 for step in steps) and len(set(steps)) <= 4
    restarts = numbers[1:].count(1)
    return len(numbers) >= 4 and max(numbers) <= 53 and steps.count(1) + restarts == len(steps) > 2 * restarts


def find_header(grid: Grid) -> Header:
    top = _Top(grid)
    height = len(top.rows)
    headings = [index for index in range(height) if top.is_heading(index) and not top.numbers_the_columns(index)]
    last = next((index for index in headings if _leads_the_data(top, index, headings)), None)
    full = [index for index in range(height) if top.filled[index] >= median(top.filled) and index not in headings]
    # A row of words far down, after many rows of data, is a footnote and not the header.
    if last is None or sum(index < last for index in full) > max(_LOOK_AHEAD, len(full) / 2):
        start = next(iter(full), height)
        return Header(range(start, start), start, top.measured)
    first = last
    while last - first < _DEEPEST_HEADER and first > 0 and _belongs_above(top, first - 1, first, headings):
        first -= 1
    body = last + 1
    if body < height and top.numbers_the_columns(body):
        body += 1
    return Header(range(first, last + 1), body, top.measured)


def _leads_the_data(top: _Top, index: int, headings: list[int]) -> bool:
    """Whether data follows. Details of the export, such as `Source, Ministry`, are followed by the real header."""
    if index + 1 >= len(top.rows):
        return False
    if index + 1 in headings and top.lines[index + 1] == top.lines[index] + 1:
        return False
    later = next((other for other in headings if index < other <= index + _LOOK_AHEAD), None)
    if later is None or top.rows[later] == top.rows[index]:
        return True
    between = range(index + 1, later)
    data = sum(top.filled[row] > 2 or top.kinds[row][top.left] is not Kind.TEXT for row in between)
    return 2 * data > len(between)


def _belongs_above(top: _Top, upper: int, lower: int, headings: list[int]) -> bool:
    """Whether a row groups the columns below it, and is not a title."""
    left = top.left
    # Past a blank line, it does so only if the first column still lacks a name.
    if top.lines[upper] + 1 != top.lines[lower] and (top.rows[lower][left] or upper not in headings):
        return False
    if not top.rows[upper][left]:
        return True
    if top.filled[upper] < 2 or (upper not in headings and top.rows[lower][left]):
        return False
    return top.filled[upper] > 2 or not top.rows[lower][left] or top.rows[lower][left] == top.rows[upper][left]


def column_headings(grid: Grid, header: Header) -> list[tuple[str, ...]]:
    """Each column's names, from the top. A merged cell is saved in its first column, and holds for those after it."""
    rows = [grid.row(index) for index in header.rows]
    width = grid.cells.shape[1]
    headings: list[tuple[str, ...]] = []
    carried = [""] * len(rows)
    for column in range(width):
        cells = [row[column] for row in rows]
        level = next((level for level, cell in enumerate(cells) if cell), 0)
        carried[level:] = cells[level:]
        headings.append(tuple(dict.fromkeys(filter(None, carried))))
    return headings
