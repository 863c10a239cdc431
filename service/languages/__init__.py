"""What the page, the charts and the report say, in each language.

English stands in the source. Another language is a folder of TOML files, with a table `text` keyed by that English,
and tables `notes`, `reading` and `misfits` keyed by the codes of results' notes, datasets' notes and monitors'
refusals.
"""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from itertools import accumulate
from pathlib import Path
from string import Formatter
from typing import Any, Literal

from models.periods import Cadence, week_number
from models.schema.job import Note

LanguageCode = Literal["en", "id"]

_FOLDER = Path(__file__).parent
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NAMES_TO_TRANSLATE = ("series", "flow", "survey", "span")


@cache
def catalogue(code: LanguageCode) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {"text": {}, "notes": {}, "reading": {}}
    for path in sorted((_FOLDER / code).glob("*.toml")):
        for name, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            tables[name] = tables.get(name, {}) | entries
    return tables


def fields_of(template: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(template) if name}


@dataclass(frozen=True)
class Language:
    """Call it with an English phrase, and a value for each of the fields in braces."""

    code: LanguageCode
    cadence: Cadence | None = None
    """Of the periods that it will name."""

    def __call__(self, english: str, /, **values: object) -> str:
        return self._fill(self.term(english), values)

    def term(self, text: str) -> str:
        """For a name or description from a model. One that the catalogue lacks, as a user's will, stays as it is."""
        translated: str = catalogue(self.code)["text"].get(text, text)
        return translated

    def note(self, note: Note) -> str:
        said = self._sentence(note)
        if "instant" in note.values and (limit := catalogue(self.code)["notes"].get("holds_for_an_instant")):
            return f"{said} {self._fill(limit, note.values)}"
        return said

    def _sentence(self, note: Note) -> str:
        """A code that is used with different values has a list of sentences, and gets the first that fits."""
        entry = catalogue(self.code)["notes"].get(note.code, [])
        values = {name: value for name, value in note.values.items() if value is not None}
        time = values.get("time")
        for template in [entry] if isinstance(entry, str) else entry:
            if fields_of(template) <= values.keys():
                named = {name: self.term(str(values[name])) for name in _NAMES_TO_TRANSLATE if name in values}
                return self._fill(template, values | named | ({} if time is None else {"time": self.period(time)}))
        if not isinstance(time, str):
            return note.message
        # The message may already call the period a week.
        return re.sub(f"(the week of |the period from )?{re.escape(time)}", self.period(time), note.message)

    def number(self, value: float | None, spec: str = "") -> str:
        """By default to four digits, or whole from 1,000 up."""
        if value is None:
            return "\N{EN DASH}"
        text = format(value + 0.0, spec or (",.0f" if 999.5 <= abs(value) < 1e12 else ".4g"))
        if "e" in text:
            mantissa, exponent = text.split("e")
            factor = f"{float(mantissa):.15g}\N{MULTIPLICATION SIGN}".removeprefix("1\N{MULTIPLICATION SIGN}")
            text = f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return text.translate(str.maketrans(",.", catalogue(self.code)["calendar"]["group_and_decimal_marks"]))

    def count(self, value: float, size: float) -> str:
        """An uncertain amount to three digits, and whole where amounts of this size are counts."""
        return self.whole(float(f"{round(value):.3g}")) if 3 <= abs(size) < 1e12 else self.number(value, ".2g")

    def whole(self, value: float | None) -> str:
        return self.number(value, ",.0f")

    def percent(self, value: float | None) -> str:
        return self.number(None) if value is None else f"{self.number(value, ',.0f' if abs(value) >= 10 else '.2g')}%"

    def chance(self, probability: float) -> str:
        # No model of real counts is ever certain.
        return f"{min(99, max(1, round(100 * probability)))}%"

    def names(self, names: Sequence[str], letters: int, total: int = 0) -> str:
        """As many as fit in so many letters, and how many more there are of `total`, or else of these."""
        ends = accumulate(len(name) + 2 for name in names)
        shown = names[: max(1, sum(end <= letters for end in ends))]
        listed, left = ", ".join(shown), max(total, len(names)) - len(shown)
        return self("{names} and {count} more", names=listed, count=left) if left else listed

    def between(self, lower: str, upper: str) -> str:
        """With a dash only between plain numbers, where it cannot be taken for a minus sign."""
        is_plain = re.fullmatch(r"[0-9.,]+", lower + upper)
        return f"{lower}\N{EN DASH}{upper}" if is_plain else self("{lower} to {upper}", lower=lower, upper=upper)

    def month(self, day: date, short: bool = False) -> str:
        name: str = catalogue(self.code)["calendar"]["months"][day.month - 1]
        return name[:3] if short else name

    def day(self, day: date) -> str:
        return f"{day.day} {self.month(day, short=True)} {day.year}"

    def period(self, time: float | str, short: bool = False) -> str:
        """From a result's label for it. In `short`, a week is called by its first day alone."""
        if not isinstance(time, str):
            # Without separators, since it may be a year.
            return f"t = {self.number(time, '.6g' if abs(time) >= 1000 else '')}"
        first = date.fromisoformat(time)
        if self.cadence == "yearly" and (first.month, first.day) == (1, 1):
            return str(first.year)
        if self.cadence == "monthly" and first.day == 1:
            return f"{self.month(first)} {first.year}"
        if short or self.cadence in (None, "daily"):
            return self.day(first)
        if self.cadence == "weekly":
            return self("the week of {day}", day=self.day(first))
        return self("the period from {day}", day=self.day(first))

    def numbered(self, time: str) -> str:
        """As a heading names a period: a week by its number, with its days."""
        if self.cadence != "weekly":
            return capital(self.period(time))
        first = date.fromisoformat(time)
        (year, week), last = week_number(first), self.day(first + timedelta(days=6))
        days = self("{lower} to {upper}", lower=f"{first.day} {self.month(first, short=True)}", upper=last)
        return self("Week {week} of {year} ({days})", week=week, year=str(year), days=days)

    def instant(self, moment: datetime) -> str:
        return f"{self.day(moment)}, {moment:%H:%M %Z}"

    def _fill(self, template: str, values: dict[str, Any]) -> str:
        pieces = []
        for literal, name, spec, _ in Formatter().parse(template):
            value = values[name] if name else ""
            pieces += [literal, value if isinstance(value, str) else self.number(value, spec or "")]
        return "".join(pieces)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
