"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

from models.errors import quoted
from service.tables.hints import unreadable
from service.tables.limits import FileLimits
from service.tables.sources.grid import Grid, build_grid
from service.tables.text import tidy

# In order of trust: a comma is also a decimal mark and part of names, and a tab is never anything else.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=([\t;|, ])"?[ \t;,]*(?=[\r\n])', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 200
_CLOSE_THE_QUOTE = 'Look for a quotation mark (") that is never closed.'


def delimited_grid(text: str, limits: FileLimits) -> Grid:
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " " and re.search(r"\S {2,}\S", text[:_SAMPLE_CHARACTERS]):
        # Columns lined up with spaces, in which a single space belongs to a name.
        separator, text = "\t", re.sub(r" {2,}", "\t", re.sub(r"(?m)^ +", "", text))

    def spell(cell: object) -> str:
        field = str(cell)
        if "\n" in field and sum(separator in line for line in field.splitlines()[1:]) > 1:
            raise unreadable(f"Several rows run together in one cell, from {quoted(field)}.", _CLOSE_THE_QUOTE)
        return tidy(field)

    return replace(build_grid(_rows(text, separator), limits, spell), separator=separator)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise unreadable(f"A cell that reaches line {reader.line_num} is far too long.", _CLOSE_THE_QUOTE) from None


def _separator(text: str) -> str:
    sample = _QUOTED.sub("_", text[:_SAMPLE_CHARACTERS])
    lines = [line for line in map(str.strip, sample.splitlines()) if line][:_SAMPLE_LINES]
    found = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    most = max(found.values())
    if most < len(lines) / 4 and sum(" " in line and line[-1].isdigit() for line in lines) > len(lines) / 2:
        return " "
    # Titles and footnotes add a few lines to the comma's count.
    return next(separator for separator in _SEPARATORS if found[separator] >= 0.6 * most)
