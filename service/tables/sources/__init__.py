"""From bytes to grids of text. The kind of file is told by its content, never by its name."""

import re
from dataclasses import dataclass

from service.tables.hints import Hints, unreadable
from service.tables.limits import FileLimits
from service.tables.reading import Format
from service.tables.remarks import Remarks
from service.tables.sources.delimited import delimited_grid
from service.tables.sources.dhis2 import json_grid
from service.tables.sources.encoding import decode
from service.tables.sources.grid import Grid
from service.tables.sources.workbook import is_workbook, workbook_grids

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|//.*\s+[{[])')
_MARKUP = re.compile(r"\s*<[!?a-zA-Z]")
_CODE_FENCE = re.compile(r"\A\s*```\w*|```\s*\Z")


@dataclass(frozen=True)
class Source:
    format: Format
    encoding: str | None
    grids: list[Grid]


def open_source(content: bytes, hints: Hints, limits: FileLimits, remarks: Remarks) -> Source:
    if is_workbook(content):
        return Source("workbook", None, workbook_grids(content, limits))
    text, encoding = decode(content, hints.encoding, remarks)
    if text.lstrip().startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if not text.strip():
        raise unreadable("The file is empty.", "Export it again, and check that it has rows.")
    if _MARKUP.match(text):
        fix = (
            "If it opens in a spreadsheet, save it as XLSX or CSV. If a download gave it, check the address and login."
        )
        raise unreadable("The file is a web page or XML, and not a table.", fix)
    if _JSON.match(text):
        kind, grid = json_grid(text, limits)
        return Source(kind, encoding, [grid])
    return Source("csv", encoding, [delimited_grid(text, limits)])
