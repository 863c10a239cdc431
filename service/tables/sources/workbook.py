"""Excel and OpenDocument workbooks. Formulas are read as their saved values, and never run."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from models.errors import InvalidRequest
from service.tables.hints import unreadable
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.sources.grid import Grid, build_grid

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DELETE_STRAY_CELLS = f"Delete any stray cells far from the table. {SPLIT_THE_FILE}"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_grids(content: bytes, limits: FileLimits) -> list[Grid]:
    """The sheets that someone who opens the workbook sees."""
    grids, cells = [], 0
    with _refusing_damage(limits):
        if content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            limits.require("max_unpacked_bytes", unpacked, "file", SPLIT_THE_FILE)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        limits.require("max_file_sheets", len(workbook.sheet_names), "file", "Remove the sheets that are not needed.")
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.start is not None:
                cells += sheet.height * sheet.width
                limits.require("max_file_cells", cells, "file", DELETE_STRAY_CELLS)
                # Python takes TRUE for equal to 1, and would keep one text for both.
                rows = ([str(cell) if isinstance(cell, bool) else cell for cell in row] for row in sheet.to_python())
                grid = build_grid(rows, limits, first_line=sheet.start[0] + 1)
                grids.append(replace(grid, sheet=about.name))
    return grids


@contextmanager
def _refusing_damage(limits: FileLimits) -> Iterator[None]:
    try:
        yield
    except (InvalidRequest, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # The parsers raise many things at a damaged file, among them Rust's panic, which is no `Exception`.
    except BaseException as error:
        if cells := re.match(r"Cell limit exceeded \(([0-9]+)", str(error)):
            limits.require("max_file_cells", int(cells[1]), "file", DELETE_STRAY_CELLS)
        fix = "Open it in a spreadsheet and save it as XLSX or CSV, without a password. Unpack a ZIP archive first."
        raise unreadable("The file is damaged, protected by a password, or not a workbook.", fix) from None
