"""CSV that a spreadsheet opens as plain data."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence

from starlette.requests import Request
from starlette.responses import Response

Cell = str | float | bool | None

# A spreadsheet runs a cell that starts like a formula, also with the full-width signs. Where its list separator
# is a semicolon or a tab, the text after one of those begins a cell too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def _inert(cell: Cell) -> Cell:
    return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Text that could be taken for a formula gets a leading apostrophe. Numbers stay numbers, and None is empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def csv_response(
    name: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], *, mark_encoding: bool = True
) -> Response:
    """A download called `name`.csv. Excel garbles accents without a byte-order mark, so text with any gets one."""
    body = csv_text(header, rows).encode()
    if mark_encoding and not body.isascii():
        body = codecs.BOM_UTF8 + body
    file_name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    disposition = f'attachment; filename="{file_name}.csv"'
    return Response(body, media_type="text/csv", headers={"Content-Disposition": disposition})


def wants_csv(asked: str | None, request: Request) -> bool:
    """`format` decides, or else the header `Accept`."""
    return asked == "csv" or (asked is None and request.headers.get("accept", "").startswith("text/csv"))
