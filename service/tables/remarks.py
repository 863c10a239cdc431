"""Collects what the reader has to tell: notes, warnings and skipped rows."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.errors import quoted
from models.schema.job import Note
from service.tables.reading import SkippedRows

_MOST_ROWS = 20
_MOST_NAMES = 6


@dataclass
class Remarks:
    notes: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    _skipped: dict[str, list[NDArray[np.intp]]] = field(default_factory=lambda: defaultdict(list))

    def note(self, code: str, message: str, **values: float | str) -> None:
        _add(self.notes, Note(code=code, message=message, values=dict(values)))

    def warn(self, code: str, message: str, **values: float | str) -> None:
        _add(self.warnings, Note(code=code, message=message, values=dict(values)))

    def skip(self, reason: str, lines: ArrayLike) -> None:
        if (rows := np.unique(np.asarray(lines, dtype=np.intp))).size:
            self._skipped[reason].append(rows)

    def skipped(self, reason: str) -> NDArray[np.intp]:
        return np.concatenate([np.empty(0, dtype=np.intp), *self._skipped.get(reason, [])])

    def absorb(self, other: "Remarks") -> None:
        for ours, theirs in ((self.notes, other.notes), (self.warnings, other.warnings)):
            for note in theirs:
                _add(ours, note)
        for reason, rows in other._skipped.items():
            self._skipped[reason] += rows

    def skipped_rows(self) -> list[SkippedRows]:
        joined = {reason: np.concatenate(rows) for reason, rows in self._skipped.items()}
        return [
            SkippedRows(reason=reason, count=len(rows), rows=np.unique(rows)[:_MOST_ROWS].tolist())
            for reason, rows in joined.items()
        ]


def _add(notes: list[Note], note: Note) -> None:
    """The first of a kind stands for the rest, so that a hundred sheets do not give a hundred notes."""
    if all(earlier.code != note.code for earlier in notes):
        notes.append(note)


def listed(names: Iterable[str]) -> str:
    """A few of a user's names, to go in a sentence."""
    every: Sequence[str] = list(names)
    more = f" and {len(every) - _MOST_NAMES:,} more" if len(every) > _MOST_NAMES else ""
    return ", ".join(map(quoted, every[:_MOST_NAMES])) + more
