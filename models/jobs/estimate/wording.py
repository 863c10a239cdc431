"""Numbers and periods as a sentence gives them."""

from datetime import date

from models.periods import Cadence
from models.schema.job import Note


def rounded(value: float, size: float) -> float:
    """To a whole number where amounts of this size are counts, and otherwise to two digits."""
    return round(value) if abs(size) >= 3 or value == 0 else float(f"{value:.2g}")


def note_at(code: str, sentence: str, cadence: Cadence | None = None, /, **values: float | str) -> Note:
    shown = values | ({"time": _spoken(values["time"], cadence)} if "time" in values else {})
    return Note(code=code, message=sentence.format(**shown), values=dict(values))


def _spoken(time: float | str, cadence: Cadence | None) -> str:
    if not isinstance(time, str):
        return f"time {time:g}"
    if cadence == "monthly" and time.endswith("-01"):
        return f"{date.fromisoformat(time):%B %Y}"
    return {"daily": time, "weekly": f"the week of {time}"}.get(cadence or "", f"the period from {time}")
