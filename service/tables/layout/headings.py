"""Takes the period out of a column's name, as in `Cases Jan 2020`."""

import re
from functools import lru_cache
from typing import NamedTuple

from service.tables.text import fold
from service.tables.time.stamps import pieces, some_stamp, years_in
from service.tables.vocabulary import MONTHS, WORDS

_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+")
_UNIT_WORDS = WORDS["week"] | WORDS["quarter"] | WORDS["month"] | WORDS["day"] | {"ke"}


class Heading(NamedTuple):
    period: str
    rest: str


@lru_cache(maxsize=65_536)
def split_heading(heading: str) -> Heading:
    if pieces(heading):
        return Heading(heading, "")
    # M is minggu (week) or month, and S is semana, so the letter says no more than the bare number does.
    if match := re.fullmatch(r"[MmSs][ .-]?([0-9]{1,2})", heading):
        return Heading(match[1], "")
    tokens = list(_TOKEN.finditer(heading))
    anchors = [index for index, token in enumerate(tokens) if token[0].isdigit() or fold(token[0]) in MONTHS]
    if not anchors:
        return Heading("", heading)
    first = anchors[0]
    while first > 0 and fold(tokens[first - 1][0]) in _UNIT_WORDS:
        first -= 1
    start, end = tokens[first].start(), tokens[anchors[-1]].end()
    period = heading[start:end]
    is_marked = first < anchors[0] and pieces(period)
    # The numbers in `Age 5-14`, `AH1` and `per 100000` are no periods.
    if is_marked or (some_stamp(period) and (years_in(period) or not re.fullmatch(r"[0-9]+(\W+[0-9]+)?", period))):
        return Heading(period, " ".join(f"{heading[:start]} {heading[end:]}".replace("_", " ").split()).strip(" -/()"))
    return Heading("", heading)
