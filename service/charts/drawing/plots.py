"""Draws lines, bands, dots and rules on two axes."""

import math
from datetime import date

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from service.charts.drawing.lettering import SIZE, width_of
from service.charts.drawing.ticks import mark_dates, mark_numbers
from service.charts.shapes import GREY, Band, Dots, Layer, Line, Plot, Positions, Rule
from service.languages import Language

_Floats = NDArray[np.float64]
_MARKERS = {"circle": "o", "ring": "o", "cross": "X", "triangle": "^"}
_MOST_POINTS = 1_500
# matplotlib's own arithmetic on an axis overflows well before a float does.
_LARGEST = 1e150


def draw_plot(axes: Axes, plot: Plot, width: float, height: float, say: Language) -> dict[str, Artist]:
    """Returns what the legend needs. The y axis is marked here, so that the caller can leave room for its labels."""
    paths = [layer for layer in plot.layers if not isinstance(layer, Rule) and len(layer.x)]
    x = np.unique(np.concatenate([_positions(layer.x) for layer in paths] or [np.ones(1)]))
    if plot.x_scale == "symlog":
        axes.set_xscale("symlog", linthresh=10.0 ** math.floor(math.log10(max(np.abs(x[x != 0]).min(), 1e-12))))
    else:
        axes.set_xscale(plot.x_scale)
    axes.set_yscale(plot.y_scale)
    legend: dict[str, Artist] = {}
    for layer in plot.layers:
        if isinstance(layer, Rule) or len(layer.x):
            artist = _draw_layer(axes, layer, width * len(getattr(layer, "x", ())) / len(x))
            legend |= {layer.label: artist} if layer.label else {}
    _frame(axes, plot)
    axes.grid(axis="y")
    mark_numbers(axes.yaxis, max(4, round(height / 40)), say)
    if paths and isinstance(paths[0].x[0], str):
        if len(x) == 1:
            axes.set_xlim(x[0] - 1, x[0] + 1)
        mark_dates(axes.xaxis, width, say, float(np.diff(x).min()) if len(x) > 1 else 1)
    else:
        if all(isinstance(layer, Dots | Rule) for layer in plot.layers):
            axes.set_xmargin(0.07)
        per_label = 16 + width_of(say.number(float(np.abs(x).max())))
        mark_numbers(
            axes.xaxis, min(10, max(2, round(width / max(per_label, 44)))), say, whole=bool((x % 1 == 0).all())
        )
    for text, level, alignment in zip(plot.sides or (), (0.98, 0.03), ("top", "bottom"), strict=False):
        axes.text(0.012, level, text, transform=axes.transAxes, va=alignment, color=GREY, size=SIZE, style="italic")
    return legend


def _frame(axes: Axes, plot: Plot) -> None:
    low, high = axes.dataLim.intervaly
    if plot.y_scale != "linear" or not math.isfinite(high):
        return
    high = min(high, plot.ceiling or high)
    drawn = (_numbers(layer.y) for layer in plot.layers if isinstance(layer, Line | Dots))
    is_grounded = plot.from_zero and not any((values < 0).any() for values in drawn)
    low = 0.0 if is_grounded else low
    # Rounding error in something constant must not be blown up to look like movement.
    margin = 0.1 * (high - low) if high - low > 1e-7 * abs(high) else 0.1 * abs(high) or 1.0
    margin *= 1.6 if plot.sides else 1
    is_cut = high == plot.ceiling and not plot.sides
    axes.set_ylim(low if is_grounded else low - margin, high if is_cut else high + margin)


def _draw_layer(axes: Axes, layer: Layer, room: float) -> Artist:
    if isinstance(layer, Rule):
        across = axes.axvline if layer.axis == "x" else axes.axhline
        return across(_positions([layer.at])[0], color=layer.colour, linestyle=layer.dash, linewidth=1.2, zorder=1.8)
    x = _positions(layer.x)
    if isinstance(layer, Band):
        outline = _envelope(x, _numbers(layer.lower), _numbers(layer.upper))
        return axes.fill_between(*outline, color=layer.colour, alpha=layer.opacity, linewidth=0)
    y = _numbers(layer.y)
    if isinstance(layer, Line):
        marker = "o" if layer.marked or len(x) == 1 else ""
        return axes.plot(x, y, color=layer.colour, linestyle=layer.dash, lw=layer.width, marker=marker, ms=5)[0]
    if len(x) > _MOST_POINTS and layer.size is None:
        return axes.plot(x, y, color=layer.colour, linewidth=0.7, zorder=1.9)[0]
    face = "white" if layer.shape == "ring" else layer.colour
    size = layer.size or min(7.0, max(2.2, 1.5 + 0.5 * room / len(x)))
    edge = 1.0 if layer.shape == "ring" else 0.0
    marker = _MARKERS[layer.shape]
    return axes.plot(x, y, marker, ms=size, mfc=face, mew=edge, color=layer.colour, zorder=3, clip_on=False)[0]


def _envelope(x: _Floats, lower: _Floats, upper: _Floats) -> tuple[_Floats, _Floats, _Floats]:
    """matplotlib thins out long lines, but not long bands."""
    starts = np.arange(0, len(x), math.ceil(len(x) / _MOST_POINTS))
    return x[starts], np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)


def _numbers(values: object) -> _Floats:
    return np.array(values, dtype=float).clip(-_LARGEST, _LARGEST)


def _positions(x: Positions) -> _Floats:
    return _numbers([date.fromisoformat(each).toordinal() if isinstance(each, str) else each for each in x])
