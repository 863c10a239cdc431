"""What a caller can say about a file, and how the reader asks for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from pydantic import BaseModel, Field

from models.errors import InvalidRequest, Problem, printable
from models.periods import Cadence
from models.validation import Name, Text

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WeekStart = Literal[Weekday, "january_1"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal[".", ","]

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
EACH = "*"
"""As a `value`, each column of counts is a place. As a `sheet`, every sheet is read."""
COUNT_ROWS = "#"
"""As a `value`, each row is one case."""
NONE = "none"
"""As `reported` or `tested`, no column is."""

_MOST_CANDIDATES = 200
_MOST_NAMED = 12


class Hints(BaseModel):
    """An ordinary file needs none of these. Names match in any letter case."""

    time: list[Text] = Field(default=[], max_length=4, description="The column with the period; repeat for its parts.")
    value: list[Text] = Field(
        default=[],
        max_length=_MOST_CANDIDATES,
        description="The column of counts; several are summed. `*` makes each column a place, and `#` counts rows.",
    )
    place: list[Text] = Field(default=[], max_length=10, description="The column of places; repeat for each level.")
    reported: Text | None = Field(
        default=None, description="The column with the date of each report or snapshot, or `none`."
    )
    snapshots: bool | None = Field(
        default=None, description="Whether each report gives its period's whole count so far, and not what is new."
    )
    tested: Text | None = Field(
        default=None, description="The column with the number examined, of whom the counts are positive; or `none`."
    )
    population: Text | None = Field(default=None, description="The column with each place's population.")
    where: list[Text] = Field(
        default=[], max_length=_MOST_CANDIDATES, description="`column:value`; keeps the rows that match. It may repeat."
    )
    sheet: Text | None = Field(default=None, description="The sheet of a workbook, or `*` for all of them.")
    year: int | None = Field(default=None, ge=1800, le=2200, description="The year, where the periods have none.")
    cadence: Cadence | None = Field(default=None, description="The length of a period. Shorter ones are summed.")
    week_start: WeekStart | None = Field(
        default=None, description="The first day of a week, or `january_1` for weeks counted from New Year's Day."
    )
    date_order: DateOrder | None = Field(default=None, description="The order of day, month and year in a date.")
    decimal: Decimal | None = Field(default=None, description="The decimal mark; the other one groups thousands.")
    cumulative: bool | None = Field(default=None, description="Whether the counts are running totals.")
    absent: Literal["missing", "zero"] | None = Field(
        default=None,
        description="What a period without a row means. By default `zero` for cases or new reports, else `missing`.",
    )
    empty: Literal["missing", "zero"] = Field(default="missing", description="What an empty cell or a dash means.")
    encoding: Name | None = Field(default=None, description="The encoding of a text file, such as `cp1252`.")
    filename: Text | None = Field(default=None, description="The file's name, for an upload that is not multipart.")


@dataclass(frozen=True)
class Question(Problem):
    """A problem that a hint settles."""

    hint: str = ""
    candidates: tuple[str, ...] = ()
    multiple: bool = False
    """Whether several candidates may be given at once."""


def ask(
    hint: str, cause: str, candidates: Iterable[str] = (), advice: str = "", multiple: bool = False
) -> InvalidRequest:
    choices = tuple(dict.fromkeys(candidates))[:_MOST_CANDIDATES]
    named = " or ".join(f"`{hint}={printable(choice)}`" for choice in choices[:_MOST_NAMED]) or f"the hint `{hint}`"
    more = ", or another candidate" if len(choices) > _MOST_NAMED else ""
    fix = f"Upload the file again with {named}{more}. {advice}".strip()
    return InvalidRequest(Question(hint, cause, fix, hint=hint, candidates=choices, multiple=multiple))


def unreadable(cause: str, fix: str) -> InvalidRequest:
    """A fault in the file that no hint mends."""
    return InvalidRequest.at("file", cause, fix)
