"""What a report is made of. The templates give it its look."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from models.schema.job import Note
from service.languages import Language

Tone = Literal["growing", "shrinking", "unclear", "doubtful", "plain", "alert", "watch", "normal", "unknown"]


@dataclass(frozen=True)
class Card:
    """One figure of the answer."""

    label: str
    figure: str
    text: str = ""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    """The first cell names the row, and the others hold its figures."""


@dataclass(frozen=True)
class Section:
    title: str = ""
    """By default that of its chart."""
    text: Sequence[str] = ()
    chart: str | None = None
    """A chart's name. A section whose chart the result lacks shows the rest, if it has any."""
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Outline:
    headline: str
    sections: Sequence[Section]
    tone: Tone = "plain"
    text: Sequence[str] = ()
    cards: Sequence[Card] = ()
    span: str = ""
    """The time that the data cover."""
    details: Sequence[Section] = ()
    """For specialists, after the notes."""
    front: int = 0
    """How many of the sections stand with the answer on a first page of their own, if it has one."""


def told(notes: Sequence[Note], say: Language, *prefixes: str) -> list[str]:
    """The sentences of the notes whose codes begin so."""
    return [say.note(note) for note in notes if note.code.startswith(prefixes)]
