"""Draws the panels that have a row for each name: bars and heat maps."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from service.charts.drawing.lettering import SIZE, fitted, width_of, wrapped
from service.charts.shapes import BLUE, GREY, INK, VERMILION, Bars, HeatMap

_BAR_HEIGHT, _CELL_HEIGHT, _TALLEST = 32, 28, 900
_LABEL_HEIGHT = 16
_CELL_TEXT = 11


def height_of(panel: Bars | HeatMap) -> float:
    return _BAR_HEIGHT * len(panel.names) if isinstance(panel, Bars) else min(_TALLEST, _CELL_HEIGHT * len(panel.rows))


def draw_bars(axes: Axes, bars: Bars, width: float) -> None:
    colours = [VERMILION if value > 0 else BLUE for value in bars.values]
    axes.bar_label(axes.barh(range(len(colours)), bars.values, 0.6, color=colours), list(bars.texts), padding=4)
    axes.set_yticks(range(len(colours)), ["\n".join(wrapped(name, 0.45 * width)) for name in bars.names])
    low, high = min(0, *bars.values), max(0, *bars.values)
    for_text = (high - low) * 56 / max(0.55 * width - 112, 40)
    axes.set(xticks=[], xlim=(low - for_text, high + for_text), ylim=(len(colours) - 0.5, -0.5))
    axes.axvline(0, color=GREY, linewidth=1)
    axes.spines["bottom"].set_visible(False)


def draw_heat_map(axes: Axes, heat: HeatMap, width: float) -> None:
    rows, columns = len(heat.rows), len(heat.columns)
    names = [fitted(name, 0.35 * width) for name in heat.rows]
    cell_width, cell_height = (width - max(map(width_of, names)) - 20) / columns, height_of(heat) / rows
    # One hue, from light to dark, reads the same to everyone and in grey print.
    shades = np.array(heat.shades, dtype=float).reshape(rows, columns)
    axes.pcolormesh(shades, cmap=colormaps["Blues"], vmin=-0.08, vmax=1.08, edgecolors="white", linewidth=1)
    if cell_height >= _LABEL_HEIGHT and max(width_of(text, _CELL_TEXT) for text in heat.texts) <= cell_width:
        for index, (text, shade) in enumerate(zip(heat.texts, heat.shades, strict=True)):
            colour = "white" if (shade or 0) > 0.65 else INK
            row, column = divmod(index, columns)
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, size=_CELL_TEXT)
    row, column = divmod(heat.outlined, columns)
    axes.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=VERMILION, linewidth=3, clip_on=False))
    down = math.ceil(_LABEL_HEIGHT / cell_height)
    across = math.ceil(min(80, max(map(width_of, heat.columns)) + 8) / cell_width)
    axes.set_yticks(np.arange(0, rows, down) + 0.5, names[::down])
    axes.set_xticks(
        np.arange(0, columns, across) + 0.5, [fitted(name, across * cell_width) for name in heat.columns[::across]]
    )
    axes.set_ylabel(fitted(heat.row_label, max(height_of(heat), 80)), size=SIZE)
    axes.tick_params(length=0)
    axes.invert_yaxis()
    axes.spines["bottom"].set_visible(False)
