"""Counts that are still arriving: what a request says of them, and the nowcast that comes back."""

from typing import Annotated

from pydantic import Field

from models.schema.forecast import Quantiles
from models.validation import Input, Name, Output


class ReportedCounts(Input):
    """Counts by period and by the date on which they were reported. The three lists are of one length."""

    times: list[Name] = Field(description="A period, or any day in it.")
    reported: list[Name] = Field(description="The date of the report, such as 2021-03-18.")
    values: list[Annotated[float, Field(ge=-1e15, le=1e15)]] = Field(
        description="What was newly reported; negative for a correction."
    )


class Reports(ReportedCounts):
    """A series as it was reported. A period without a report has had no case reported."""

    missing: list[Name] = Field(
        default_factory=list, description="Periods whose count is unknown, and not zero, until they have a report."
    )
    peers: ReportedCounts | None = Field(
        default=None,
        description="The reports of places that report in the same way, added up, this one among them. A place with "
        "few cases borrows its delays from them. A dataset fills this in.",
    )


class Nowcast(Output):
    """The final counts of the periods that are still filling."""

    times: list[float | str] = Field(description="Those periods, through the last of the observations.")
    reported: list[float | None] = Field(description="What has been reported so far; null if it is missing.")
    completeness: list[float | None] = Field(
        description="The share that is expected to have arrived by now; null where it is unknown."
    )
    levels: list[float] = Field(description="The 23 quantile levels.")
    quantiles: Quantiles = Field(description="Of the final count, by period and then by level.")


class Samples(Output):
    """Joint draws of the nowcast and the forecast, from which any sum over periods has an honest interval."""

    times: list[float | str] = Field(description="The periods of the nowcast, then those of the forecast.")
    values: list[list[int | float]] = Field(description="By draw, then by period.")
