"""What the reader makes of a file, and its account of how."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.periods import Cadence
from models.schema.job import Note
from models.validation import Output
from service.tables.hints import WeekStart

Format = Literal["csv", "workbook", "json", "dhis2_analytics", "dhis2_data_values"]
REPORT = np.dtype([("step", "<i4"), ("day", "<i4"), ("value", "<f8")])
"""The position of a period, the day number of a report, and what it newly reported."""
Reports = NDArray[np.void]


class Columns(Output):
    """What each column was taken for."""

    time: list[str] = Field(description="The period, or its parts.")
    value: list[str] = Field(description="The counts. Empty when each row is one case.")
    place: list[str] = Field(description="The names and codes of places, from the largest to the smallest.")
    population: str | None = Field(description="The population.")
    reported: str | None = Field(default=None, description="The date of each report or snapshot.")
    tested: str | None = Field(default=None, description="The number examined, of whom the counts are positive.")
    where: list[str] = Field(description="The rows that were kept, as `column:value`.")
    unused: list[str] = Field(description="The others.")
    numeric: list[str] = Field(
        default=[], description="The other columns of numbers that are kept for each place and period."
    )


class SkippedRows(Output):
    """Rows that hold no data."""

    reason: str = Field(
        description="`title`, `header`, `text`, `total`, `duplicate`, `deleted`, "
        "`no_period`, `no_report_date`, "
        "`early_report` or `another_table`."
    )
    count: int = Field(description="How many.")
    rows: list[int] = Field(description="The first of them, counted from 1 as a spreadsheet does.")


class Cells(Output):
    """The cells that the counts came from, each used once."""

    count: int = Field(description="How many.")
    sum: float = Field(description="What they add up to, before any running totals or snapshots are differenced.")
    ranges: list[str] = Field(description="The first ranges that hold them, such as `C2:N40`, skipped rows aside.")


class Place(Output):
    """A place that has a series."""

    name: str = Field(description="Its name, after that of the place it lies in if another has the same one.")
    code: str | None = Field(description="Its code or id in the file.")
    org_unit: str | None = Field(default=None, description="Its DHIS2 id, in a file that has those.")
    level: str | None = Field(description="The column that names it.")
    parent: str | None = Field(description="The place it lies in.")
    has_parts: bool = Field(description="Whether it is the sum of smaller places in the file.")
    population: float | None = Field(description="Its latest population.")
    total: float | None = Field(description="The sum of its counts; null if it has none.")
    reported: int = Field(description="The periods for which it has a count.")


class Reading(Output):
    """How a file was read."""

    format: Format = Field(description="What the bytes turned out to be.")
    encoding: str | None = Field(description="The encoding of a text file.")
    sheets: list[str] = Field(description="The sheets that were read, of a workbook.")
    layout: Literal["long", "wide"] = Field(description="`wide` when periods or places run across the columns.")
    columns: Columns = Field(description="What each column was taken for.")
    diseases: list[str] = Field(default=[], description="Those that its headings, titles or name mention, in English.")
    levels: list[str] = Field(description="The columns that name places, from the largest to the smallest.")
    cadence: Cadence = Field(description="The length of a period.")
    week_start: WeekStart | None = Field(description="The first day of a week, for weekly counts.")
    dhis2_fortnights: bool = Field(default=False, description="Whether fortnights begin anew each year, as in DHIS2.")
    cumulative: bool = Field(description="Whether the file held running totals, which are now counts per period.")
    first: date = Field(description="The first day of the first period.")
    last: date = Field(description="The first day of the last period.")
    last_reported: date = Field(description="The first day of the last period with a count for any place.")
    last_report: date | None = Field(default=None, description="The last date of report, in a file that has them.")
    snapshots: bool = Field(default=False, description="Whether each report restated the whole count of its period.")
    absent: Literal["missing", "zero"] | None = Field(default=None, description="What a period without a row became.")
    periods: int = Field(description="Periods from the first to the last, with any that the file leaves out.")
    rows: int = Field(description="Rows of data that were used.")
    cells: Cells | None = Field(default=None, description="Where the counts stand in the file.")
    skipped_rows: list[SkippedRows] = Field(description="Rows that were left out, blank ones aside.")
    notes: list[Note] = Field(description="What was done to the data.")
    warnings: list[Note] = Field(description="What to check. One that reports a guess names its `hint` in `values`.")


@dataclass(frozen=True)
class Counts:
    reading: Reading
    times: list[str]
    """The first day of each period."""
    places: list[Place]
    values: NDArray[np.float64]
    """A row for each place and a column for each period, with NaN for missing."""
    others: NDArray[np.float64]
    """The columns `reading.columns.numeric`: by place, column and period."""
    reports: list[Reports]
    """Those of each place, by period and date. Empty for a file without dates of report."""
