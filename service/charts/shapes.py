"""What a chart is made of. Nothing here knows how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Positions = Sequence[float | str]
"""Numbers, or ISO dates."""
Values = Sequence[float | None]
Dash = Literal["solid", "dashed", "dotted", "dashdot"]
Scale = Literal["linear", "log", "symlog"]

# From Okabe and Ito's palette for colour-blind readers. Lines that share a panel also differ in their dashes.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
INK, GREY = "#1c2733", "#66727f"
PENS: tuple[tuple[str, Dash], ...] = ((VERMILION, "dashed"), (GREEN, "dashdot"), (PURPLE, "dotted"))

MOST_PANELS = 12


@dataclass(frozen=True)
class Line:
    x: Positions
    y: Values
    label: str = ""
    colour: str = BLUE
    dash: Dash = "solid"
    width: float = 2.0
    marked: bool = False


@dataclass(frozen=True)
class Band:
    x: Positions
    lower: Sequence[float]
    upper: Sequence[float]
    label: str = ""
    colour: str = BLUE
    opacity: float = 0.16


@dataclass(frozen=True)
class Dots:
    x: Positions
    y: Values
    label: str = ""
    colour: str = INK
    shape: Literal["circle", "ring", "cross", "triangle"] = "circle"
    size: float | None = None
    """In pixels. By default it suits the number of dots, and very many are joined into a line."""


@dataclass(frozen=True)
class Rule:
    """A line across the whole panel."""

    axis: Literal["x", "y"]
    at: float | str
    label: str = ""
    dash: Dash = "dashed"
    colour: str = GREY


Layer = Line | Band | Dots | Rule


@dataclass(frozen=True)
class Plot:
    """Layers on two axes. The chart's legend shows each label once."""

    layers: Sequence[Layer]
    title: str = ""
    x_label: str = ""
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    from_zero: bool = False
    """Whether the y axis starts at zero, unless a line or a dot lies below it."""
    ceiling: float | None = None
    """Where to cut off wide intervals that would flatten everything else."""
    sides: tuple[str, str] | None = None
    """What it means to be at the top, and at the bottom."""


@dataclass(frozen=True)
class Bars:
    names: Sequence[str]
    values: Sequence[float]
    texts: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class HeatMap:
    rows: Sequence[str]
    columns: Sequence[str]
    shades: Values
    """Row by row, from 0 for the worst to 1 for the best."""
    texts: Sequence[str]
    outlined: int
    title: str = ""
    row_label: str = ""
    x_label: str = ""


Panel = Plot | Bars | HeatMap


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    """How to read it."""
    panels: Sequence[Panel]
    """Only the first `MOST_PANELS` are drawn."""
    columns: int = 1
    """The most panels side by side, where there is room."""
    height: int = 190
    """Of a plot's axes, in pixels."""
