"""How far a programme of rounds is from its target, and what it takes to get there."""

from typing import Literal

from pydantic import Field

from models.schema.forecast import Interval
from models.validation import Input, Output

PlanName = Literal["continue", "improve", "stop"]


class ProgrammeSettings(Input):
    """The plans to compare. Each has a round a year, the first when the next is due."""

    coverage: float | None = Field(
        default=None, gt=0, le=1, description="Of the coming rounds; by default that of the last round."
    )
    improved_coverage: float | None = Field(
        default=None, gt=0, le=1, description="A higher one to compare; by default halfway from `coverage` to 1."
    )
    below: float | None = Field(default=None, gt=0, description="The threshold; by default the model's.")
    confidence: float = Field(
        default=0.9, ge=0.5, le=0.99, description="The chance of being under the threshold that counts as enough."
    )
    years: int = Field(default=15, ge=1, le=50, description="How far to look past the last observation.")


class Plan(Output):
    """The true level under one plan, without the noise of a survey. Each year's comes before any round then."""

    name: PlanName = Field(description="Rounds `continue` at their coverage, `improve` on it, or `stop`.")
    coverage: float = Field(description="Of each coming round.")
    rounds_needed: int | None = Field(
        description="The coming rounds after which the chance of being under the threshold reaches `confidence`; "
        "null if it does not within `years`."
    )
    rounds: list[int] = Field(description="How many coming rounds precede each year.")
    median: list[float] = Field(description="The level in each year.")
    lower: list[float] = Field(description="The lower end of its 95% interval.")
    upper: list[float] = Field(description="The upper end of its 95% interval.")
    probability_below: list[float] = Field(description="The chance that it is under the threshold.")


class Programme(Output):
    """Where the level stands, and where each plan would take it. Rounds that the request lists are kept in all."""

    of: str = Field(description="What the target is for.")
    below: float = Field(description="The threshold.")
    confidence: float = Field(description="The chance that counts as enough.")
    times: list[float] = Field(
        description="When the next round is due, and each year after it; for dates, as years with a fraction."
    )
    now: Interval = Field(description="The level at the first of `times`.")
    probability_below: float = Field(description="The chance that it is then under the threshold.")
    observed_at: list[float] = Field(description="The instant of each observation, like `times`.")
    round_times: list[float] = Field(description="Those of the rounds that the request lists.")
    round_coverages: list[float] = Field(description="Their coverage.")
    plans: list[Plan] = Field(description="Continuing, improving and stopping.")
