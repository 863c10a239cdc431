"""A run's changes as a few lines, for the top of the bulletin and for the terminal."""

from datetime import date
from typing import Any

from service.languages import Language

# A line of the bulletin.
_LETTERS = 110


def change_lines(changes: dict[str, Any], say: Language) -> list[tuple[str, str]]:
    """Each a label and its text. A first run has none."""
    if changes["since"] is None:
        return []

    def places(kind: str) -> list[str]:
        return [each["place"] for each in changes[kind]]

    def revision(place: str, time: str, before: float, after: float) -> str:
        return f"{place} ({say.period(time, short=True)}: {say.number(before)} → {say.number(after)})"

    revisions = [revision(**each) for each in changes["revisions"]]
    day = say.day(date.fromisoformat(changes["since"]))
    others = (
        (say("No longer on alert"), places("ended_alerts"), 0),
        (say("Stopped reporting"), places("stopped_reporting"), 0),
        (say("Reporting again"), places("resumed_reporting"), 0),
        (say("Large revisions"), revisions, changes["revised"]),
        (say("New places"), changes["new_places"], 0),
    )
    return [
        (say("New alerts since {day}", day=day), say.names(places("new_alerts"), _LETTERS) or say("None")),
        *((label, say.names(names, _LETTERS, total)) for label, names, total in others if names),
    ]
