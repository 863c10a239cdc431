"""What the words of a header or a cell say about it. The words themselves are in `vocabulary.toml`."""

import re
import tomllib
from functools import lru_cache
from importlib.resources import files

from service.tables.text import words

_LISTS = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))
WORDS: dict[str, frozenset[str]] = {role: frozenset(text.split()) for role, text in _LISTS["roles"].items()}
MONTHS = {name: number for number, names in enumerate(_LISTS["calendar"]["months"], 1) for name in names.split()}
WEEKDAY_NAMES = {name: number for number, names in enumerate(_LISTS["calendar"]["weekdays"]) for name in names.split()}
_PLACE_SIZES = {word: rank for rank, word in enumerate(_LISTS["roles"]["place"].split())}
MISSING_MARKS = frozenset(_LISTS["cells"]["missing"].split())
YES_MARKS = frozenset(_LISTS["cells"]["yes"].split())
ZERO_MARKS = frozenset(_LISTS["cells"]["zero"].split())

TIME_ROLES = frozenset({"time", "year", "quarter", "month", "week", "day"})
COUNT_ROLES = frozenset({"cases", "disease", "outcome"})

_KNOWN = frozenset[str]().union(*WORDS.values())
_SHORTEST_PART = 3
_TOTAL_PREFIXES = frozenset({"total", "subtotal", "jumlah", "jml"})
_PER_HEAD = re.compile(r"\b(?:per|por|pour) (?:10|mil|hundred|thousand|cien|pop|pend|hab)|\b100 ?(?:000|k)\b")
_BOTH_SEXES = re.compile(r"[lmh] ?[+&] ?[pfm]", re.IGNORECASE)


def _parts(word: str) -> tuple[str, ...]:
    """`newcases` and `periodid` are two words run together, and must read as `newCases` and `period_id` do."""
    if word not in _KNOWN:
        for cut in range(_SHORTEST_PART, len(word) - 1):
            head, tail = word[:cut], word[cut:]
            if head in _KNOWN and (tail == "id" or (tail in _KNOWN and len(tail) >= _SHORTEST_PART)):
                return head, tail
    return (word,)


def terms(text: str) -> frozenset[str]:
    return frozenset(part for word in words(text) for part in _parts(word))


@lru_cache(maxsize=4096)
def roles(text: str) -> frozenset[str]:
    """The roles of `vocabulary.toml` that have a word in this text."""
    found = terms(text) | ({"rate"} if _PER_HEAD.search(" ".join(words(text))) else set())
    return frozenset(role for role, known in WORDS.items() if not found.isdisjoint(known))


def unknown_terms(text: str) -> frozenset[str]:
    """Such as the name of a place."""
    return frozenset(term for term in terms(text) if term not in _KNOWN and term.isalpha())


def place_size(name: str) -> int:
    """Ranks a column of places by its name, from 0 for countries."""
    return min((_PLACE_SIZES[term] for term in terms(name) if term in _PLACE_SIZES), default=len(_PLACE_SIZES))


def is_total(label: str) -> bool:
    """Whether a cell marks its row as a sum of others: `TOTAL`, `All ages`, `Jumlah Kab. Bogor`."""
    found = [word for word in words(label) if word not in WORDS["filler"]]
    if not found:
        return False
    if found[0] in _TOTAL_PREFIXES or found[-1] == "total" or _BOTH_SEXES.fullmatch(label):
        return True
    return found[0] in WORDS["total"] and all(roles(word) & {"total", "stratum", "place"} for word in found)
