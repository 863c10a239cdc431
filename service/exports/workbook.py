"""A batch's list as a formatted Excel workbook."""

import io
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from xlsxwriter import Workbook

from service.exports.batch_table import BatchRow
from service.languages import Language
from service.report.bulletin import Bulletin
from service.report.standing import level_names

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_COLOURS = {
    "alert": ("#A92A00", "#FDE7DF"),
    "watch": ("#6B4700", "#FFF3D6"),
    "normal": ("#0063A0", "#E9F3FA"),
    "unknown": ("#414C58", "#E4E8EC"),
}
_HEADER_ROW = 3
_WHOLE, _DECIMAL = "#,##0", "#,##0.0"


class _Column(NamedTuple):
    title: str
    value: Callable[[BatchRow], str | float | date | None]
    width: int = 12
    number_format: str = _WHOLE


def workbook(bulletin: Bulletin) -> bytes:
    say, file = bulletin.say, io.BytesIO()
    # Users' text must stay text.
    with Workbook(file, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}) as book:
        _add_sheet(book, say("Places"), bulletin.table.by_priority(), bulletin)
        if area := bulletin.table.whole_area:
            _add_sheet(book, say("Whole area"), [area.model_copy(update={"place": say("Whole area")})], bulletin)
    return file.getvalue()


def _add_sheet(book: Workbook, name: str, rows: list[BatchRow], bulletin: Bulletin) -> None:
    sheet, levels = book.add_worksheet(name), level_names(bulletin.say)
    columns = [each for each in _columns(bulletin.say) if any(each.value(row) is not None for row in rows)]
    sheet.write_string(0, 0, bulletin.title, book.add_format({"bold": True, "font_size": 14}))
    sheet.write_string(1, 0, bulletin.subtitle)
    header = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#F3F5F7"})
    tones = {
        levels[level]: book.add_format({"bold": True, "font_color": _COLOURS[level][0], "bg_color": _COLOURS[level][1]})
        for level in levels
    }
    sheet.set_row(_HEADER_ROW, 48)
    for at, column in enumerate(columns):
        plain, is_level = book.add_format({"num_format": column.number_format}), column.title == bulletin.say("Level")
        sheet.set_column(at, at, column.width)
        sheet.write_string(_HEADER_ROW, at, column.title, header)
        for line, value in enumerate(map(column.value, rows), start=_HEADER_ROW + 1):
            style = tones.get(str(value), plain) if is_level else plain
            (sheet.write_string if isinstance(value, str) else sheet.write)(line, at, value, style)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(rows), len(columns) - 1)
    sheet.freeze_panes(_HEADER_ROW + 1, 2)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _columns(say: Language) -> list[_Column]:
    levels = level_names(say)
    return [
        _Column(say("Priority"), lambda row: row.priority, 10),
        _Column(say("Place"), lambda row: row.name, 26),
        _Column(say("Code"), lambda row: row.code),
        _Column(say("Level"), lambda row: row.level and levels[row.level], 16),
        _Column(say("Why"), lambda row: row.reason, 60),
        _Column(say("Week"), lambda row: row.latest_week),
        _Column(say("Period"), lambda row: row.latest_time and date.fromisoformat(row.latest_time), 12, "yyyy-mm-dd"),
        _Column(say("Reported"), lambda row: row.latest_count),
        _Column(say("Expected in the end"), lambda row: row.latest_expected),
        _Column(say("Per 100,000"), lambda row: row.rate_per_100k, 12, _DECIMAL),
        _Column(say("Usual"), lambda row: row.usual),
        _Column(say("Threshold"), lambda row: None if row.threshold is None else int(row.threshold)),
        _Column(say("Times the usual"), lambda row: row.times_usual, 12, _DECIMAL),
        _Column(say("Recent change"), lambda row: row.change, 12, "+0%;-0%;0%"),
        _Column(say("Excess to expect"), lambda row: row.excess),
        _Column(say("Next period"), lambda row: row.forecast_median),
        _Column(say("95% range, from"), lambda row: row.forecast_lower),
        _Column(say("95% range, to"), lambda row: row.forecast_upper),
        _Column("Rt", lambda row: row.rt, 8, "0.00"),
        _Column(say("Warnings"), lambda row: " ".join(row.cautions) or row.error, 30),
    ]
