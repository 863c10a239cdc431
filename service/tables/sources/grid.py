"""The cells of one sheet, before anything is known about them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.table import Codes
from service.tables.text import tidy

_ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Grid:
    texts: list[str]
    """The distinct texts. The first is the empty one."""
    cells: NDArray[np.int32]
    """Positions in `texts`, by row and column. Blank rows are left out."""
    lines: Codes
    """Where each row stands in the file, from 1."""
    widths: Codes
    """How many fields each row was written with."""
    sheet: str | None = None
    separator: str | None = None
    requested: tuple[str, ...] = ()

    def row(self, index: int) -> list[str]:
        return [self.texts[code] for code in self.cells[index].tolist()]


def as_text(cell: object) -> str:
    """A typed cell as it would be saved in a CSV file, so that both kinds of file go by the same rules."""
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return "" if cell is None else str(cell)


def build_grid(
    rows: Iterable[Sequence[Hashable]],
    limits: FileLimits,
    spell: Callable[[object], str] = as_text,
    first_line: int = 1,
) -> Grid:
    numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
    numbers[""]
    widths: list[int] = []
    chunks, width = [], 0
    remaining = iter(rows)
    while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
        widths += map(len, chunk)
        width = max(width, *widths[-len(chunk) :])
        limits.require("max_file_columns", width, "file", SPLIT_THE_FILE)
        limits.require("max_file_cells", len(widths) * max(width, 1), "file", SPLIT_THE_FILE)
        chunks.append(np.fromiter(map(numbers.__getitem__, chain.from_iterable(chunk)), dtype=np.int32))

    tidied: defaultdict[str, int] = defaultdict(count().__next__)
    tidy_numbers = np.fromiter((tidied[spell(cell)] for cell in numbers), dtype=np.int32)
    lengths = np.array(widths, dtype=np.intp)
    cells = np.zeros((len(lengths), width), dtype=np.int32)
    if chunks:
        cells[np.arange(width) < lengths[:, None]] = tidy_numbers[np.concatenate(chunks)]
    filled = cells.any(axis=1)
    return Grid(list(tidied), cells[filled], np.flatnonzero(filled) + first_line, lengths[filled])
