"""Small ways to write a table, read it, and look at the answer."""

import io
from inspect import cleandoc
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from models.errors import InvalidRequest
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.reader import read_counts

ROOT = Path(__file__).parents[2]
REAL_FILES = ROOT.parent / "shared" / "data" / "files"
needs_real_files = pytest.mark.skipif(not REAL_FILES.is_dir(), reason="other people's files are not in ../shared")


class Read:
    def __init__(self, counts):
        self.reading, self.times = counts.reading, counts.times
        self.counts = counts
        self.places = {place.name: place for place in counts.places}
        self.series = {
            place.name: [None if np.isnan(value) else value for value in row.tolist()]
            for place, row in zip(counts.places, counts.values, strict=True)
        }
        self.notes = {note.code for note in self.reading.notes}
        self.warnings = {note.code for note in self.reading.warnings}
        self.skipped = {each.reason: each.rows for each in self.reading.skipped_rows}

    @property
    def values(self):
        (only,) = self.series.values()
        return only


def read(table, limits=None, **hints):
    """`table` is bytes, or indented text."""
    content = table if isinstance(table, bytes) else cleandoc(table.replace("\t", "\0")).replace("\0", "\t").encode()
    return Read(read_counts(content, Hints(**hints), limits or FileLimits()))


def refusal(table, limits=None, **hints):
    with pytest.raises(InvalidRequest) as raised:
        read(table, limits, **hints)
    return raised.value.problems[0]


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
