"""Text as people type it, brought to forms that can be compared."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_ACCENTS = re.compile(r"[\u0300-\u036f]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_LONGEST_CELL = 300


def tidy(cell: str) -> str:
    """Without stray spaces, line breaks and invisible characters, and no longer than any name or number needs."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())[:_LONGEST_CELL]


def caseless(text: str) -> str:
    """The same for two spellings that are surely one name. Accents stay, since they alone tell some places apart."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def fold(text: str) -> str:
    """In lower case and without accents."""
    return text.lower() if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(fold(_CAMEL_HUMP.sub(" ", text))))


def letters(text: str) -> str:
    """Its letters and digits alone: the loosest form under which a name is looked up."""
    return "".join(words(text))
