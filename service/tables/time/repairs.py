"""Undoes what spreadsheets and databases do to periods on their way into a file."""

import re
from dataclasses import replace
from datetime import date, timedelta

from service.tables.remarks import Remarks
from service.tables.table import Column
from service.tables.time.stamps import without_time_of_day

_UTC_EVENING = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})[T ]((?:1[3-9]|2[0-3]):[03]0):00(?:\.0+)?(?:Z|\+00(?::?00)?)")
_PADDED = re.compile(r"[0-9]{4}\.0[1-9]")
_CLIPPED = re.compile(r"[0-9]{4}\.[1-5]")


def repaired(column: Column, remarks: Remarks) -> Column:
    labels = list(column.labels)
    if any(":" in label for label in column.sample):
        labels = _local_days(labels, remarks) or [without_time_of_day(label) for label in labels]
    elif any(map(_PADDED.fullmatch, column.sample)):
        # As a number, 2020.10 loses its zero.
        labels = [f"{label}0" if _CLIPPED.fullmatch(label) else label for label in labels]
    return column if labels == column.labels else replace(column, labels=labels).merged()


def _local_days(labels: list[str], remarks: Remarks) -> list[str] | None:
    """East of Greenwich, midnight saved as UTC is the evening before: at one hour, or two with summer time."""
    evenings = {label: match for label in labels if (match := _UTC_EVENING.fullmatch(label))}
    if len(evenings) < 0.9 * len(set(labels) - {""}) or len({match[2] for match in evenings.values()}) > 2:
        return None
    try:
        days = {label: str(date.fromisoformat(match[1]) + timedelta(days=1)) for label, match in evenings.items()}
    except (ValueError, OverflowError):
        return None
    remarks.warn("utc_evenings", "The times are evenings in UTC, and are read as the local midnights that follow them.")
    return [days.get(label, label) for label in labels]
