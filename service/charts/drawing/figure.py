"""Lays a chart out at a given width, and saves it.

The layout is worked out in pixels here, because matplotlib's own layout engines draw everything twice.
"""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.charts.drawing.categories import draw_bars, draw_heat_map, height_of
from service.charts.drawing.lettering import SIZE, STYLE, fitted, width_of, wrapped
from service.charts.drawing.plots import draw_plot
from service.charts.shapes import GREY, MOST_PANELS, Bars, Chart, HeatMap, Panel, Plot
from service.languages import Language

_PNG_SCALE = 2
_NARROWEST_PANEL = {1: 1, 2: 300, 3: 165}
_GAP, _LINE = 16, 15
_LEGEND_ENTRY = 44


@dataclass
class _Cell:
    """A drawn panel, with the room that it needs around its axes."""

    axes: Axes
    title: list[str]
    left: float
    height: float
    below: float


def draw(chart: Chart, say: Language, format: Literal["svg", "png"], width: int, heading: Sequence[str] = ()) -> bytes:
    """`heading` is a title and a line beneath it, for an image that has to stand alone."""
    with style.context(["default", STYLE]), warnings.catch_warnings(action="ignore"):
        image = io.BytesIO()
        metadata = {"Creator": None, "Date": None, "Format": None, "Type": None} if format == "svg" else {}
        _figure(chart, say, width, heading).savefig(image, format=format, dpi=72 * _PNG_SCALE, metadata=metadata)
    if format == "png":
        return image.getvalue()
    # Points become pixels, and the document type, which names a web address, goes.
    opening, _, rest = image.getvalue().partition(b"<svg")[2].partition(b">")
    return b"<svg" + opening.replace(b'pt"', b'"') + b">" + rest


def _figure(chart: Chart, say: Language, width: int, heading: Sequence[str]) -> Figure:
    figure, panels, margin = Figure(dpi=72), chart.panels[:MOST_PANELS], 16 if heading else 1
    inner = width - 2 * margin
    columns = max(1, min(chart.columns, len(panels), (inner + _GAP) // (_NARROWEST_PANEL[chart.columns] + _GAP - 8)))
    columns = 2 if (columns, len(panels)) == (3, 4) else columns
    room = (inner - _GAP * (columns - 1)) / columns
    legend: dict[str, Artist] = {}
    height = min(chart.height, 0.62 * inner)
    cells = [_draw_panel(figure.add_axes((0, 0, 1, 1)), panel, room, height, legend, say) for panel in panels]
    rows = [cells[start : start + columns] for start in range(0, len(cells), columns)]
    keys = _legend_rows([fitted(label, inner - _LEGEND_ENTRY) for label in legend], inner)

    titles = [_LINE * max(len(cell.title) for cell in row) + 8 for row in rows]
    sizes = [title + max(cell.height + cell.below for cell in row) for title, row in zip(titles, rows, strict=True)]
    legend_top = margin + (46 if heading else 0)
    tops = list(accumulate([size + _GAP for size in sizes], initial=legend_top + 20 * len(keys) + (6 if keys else 0)))
    total = round(tops[-1] - _GAP + margin)
    figure.set_size_inches(width / 72, total / 72)

    def write(text: str, x: float, y: float, size: float, bold: bool, colour: str | None = None) -> None:
        weight = "bold" if bold else "normal"
        figure.text(x / width, 1 - y / total, text, size=size, weight=weight, color=colour, va="baseline")

    if heading:
        write(fitted(heading[0], inner, 16, bold=True), margin, margin + 14, 16, True)
        write(fitted(heading[1], inner), margin, margin + 33, SIZE, False, GREY)
    handles = iter(legend.values())
    for index, labels in enumerate(keys):
        corner = (margin / width, 1 - (legend_top + 20 * index + 2) / total)
        spacing = {"borderpad": 0, "borderaxespad": 0, "handlelength": 1.8, "handletextpad": 0.45, "columnspacing": 1.3}
        shown = [next(handles) for _ in labels]
        figure.legend(
            shown, labels, loc="upper left", bbox_to_anchor=corner, ncols=len(labels), frameon=False, **spacing
        )
    for row, title, top in zip(rows, titles, tops, strict=False):
        for column, cell in enumerate(row):
            x, left = margin + column * (room + _GAP), max(each.left for each in cells[column::columns])
            for line, text in enumerate(cell.title):
                write(text, x, top + _LINE * line + SIZE, SIZE, True)
            box = (x + left) / width, 1 - (top + title + cell.height) / total
            cell.axes.set_position((*box, (room - left - 10) / width, cell.height / total))
    return figure


def _draw_panel(
    axes: Axes, panel: Panel, room: float, height: float, legend: dict[str, Artist], say: Language
) -> _Cell:
    if isinstance(panel, Plot):
        legend |= draw_plot(axes, panel, room - 50, height, say)
    elif isinstance(panel, Bars):
        draw_bars(axes, panel, room)
    else:
        draw_heat_map(axes, panel, room)
    across, down = (
        [label.get_text().split("\n") for label in axis.get_ticklabels()] for axis in (axes.xaxis, axes.yaxis)
    )
    left = max((width_of(line) for lines in down for line in lines), default=0) + 8
    left += 20 if isinstance(panel, HeatMap) else 0
    below = _LINE * max(map(len, across), default=0) + 7
    if not isinstance(panel, Bars) and panel.x_label:
        axes.set_xlabel(fitted(panel.x_label, room - left))
        below += _LINE + 3
    return _Cell(
        axes,
        wrapped(panel.title, room, bold=True),
        left,
        height if isinstance(panel, Plot) else height_of(panel),
        below,
    )


def _legend_rows(labels: list[str], room: float) -> list[list[str]]:
    rows: list[list[str]] = []
    for label in labels:
        if not rows or sum(width_of(each) + _LEGEND_ENTRY for each in [*rows[-1], label]) - 16 > room:
            rows.append([])
        rows[-1].append(label)
    return rows
