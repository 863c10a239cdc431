"""The look of text, and fitting it into the room there is. One point is one pixel throughout."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font

from service.charts.shapes import GREY, INK

SIZE = 12
FAINT = "#e3e8ed"
STYLE = {
    # matplotlib ships the second, which has the characters that the others lack.
    "font.family": ["sans-serif", "DejaVu Sans"],
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "font.size": SIZE,
    "text.color": INK,
    # A dollar sign in a user's label is not the start of a formula.
    "text.parse_math": False,
    "text.hinting": "none",
    "axes.edgecolor": "#aab4be",
    "axes.labelcolor": "#4a5663",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.xmargin": 0.025,
    "axes.ymargin": 0.08,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "xtick.labelcolor": "#4a5663",
    "ytick.labelcolor": "#4a5663",
    "ytick.major.size": 0,
    "ytick.major.pad": 5,
    "svg.fonttype": "none",
    "svg.hashsalt": "epikal",
}


def width_of(text: str, size: float = SIZE, bold: bool = False) -> float:
    return size * sum(_advance(character, bold) for character in text)


def fitted(text: str, room: float, size: float = SIZE, bold: bool = False) -> str:
    """On one line, cut short if need be, and without the control characters that XML cannot hold."""
    line = "".join(character if character.isprintable() else " " for character in text[:300])
    if width_of(line, size, bold) <= room:
        return line
    while line and width_of(f"{line}…", size, bold) > room:
        line = line[:-1]
    return f"{line.rstrip(' ,')}…"


def wrapped(text: str, room: float, bold: bool = False) -> list[str]:
    """On at most two lines."""
    words = text[:300].split()
    count = len(words)
    while count > 1 and width_of(" ".join(words[:count]), bold=bold) > room:
        count -= 1
    return [fitted(" ".join(part), room, bold=bold) for part in (words[:count], words[count:]) if part]


@cache
def _advance(character: str, bold: bool) -> float:
    """In ems. A character that the font lacks is taken to be as wide as a Chinese one."""
    font = get_font(findfont(FontProperties(weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100
