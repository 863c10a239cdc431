"""Covariates, and what a batch's other places lend to one place's forecast."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from models.errors import InvalidRequest
from models.validation import LIST, OBJECT, Input, Name, Text, by_shape

MOST_COVARIATES = 12
"""Each adds four weights to a regression that is solved anew for every period."""

_Value = Annotated[float, Field(ge=-1e100, le=1e100)]
_Logs = Annotated[list[Annotated[float, Field(ge=-60, le=60)]], Field(max_length=100)]
CovariateValues = dict[Name, list[_Value | None]]
Covariates = Annotated[
    Annotated[list[Name], Field(max_length=MOST_COVARIATES), LIST]
    | Annotated[CovariateValues, Field(max_length=MOST_COVARIATES), OBJECT],
    by_shape("a list of the dataset's columns, or an object with a list of values for each name"),
]


def check_covariates(covariates: list[str] | CovariateValues, times: int, most_ahead: int) -> None:
    if isinstance(covariates, list):
        cause = "Names alone stand for the columns of a dataset, and these observations are written out."
        raise InvalidRequest.at("covariates", cause, 'Give the values: {"rainfall": [230, 167, ...]}.')
    for name, values in covariates.items():
        if not times <= len(values) <= times + most_ahead:
            cause = f"There are {len(values)} values for {times} times."
            fix = "Give one for each time, with null where it is missing, and then any that are known for the forecast."
            raise InvalidRequest.at(f"covariates.{name}", cause, fix)


class Loan(Input):
    """For the forecast from one origin. Each list has a number for each step ahead, on the scale of log(1 + count)."""

    origin: int = Field(ge=0, description="The index of the last observation. Nothing later was used, of any place.")
    places: int = Field(default=0, ge=0, description="How many other places had counts by then.")
    peers: list[Text] = Field(default_factory=list, max_length=10, description="Those that move most with this one.")
    weight: float = Field(
        default=0, ge=0, le=1, description="The share of the blend that the pooled forecast may take."
    )
    centres: _Logs = Field(default_factory=list, description="The pooled forecast's median.")
    scales: _Logs = Field(default_factory=list, description="The scale of its Student-t errors.")
    effects: dict[Name, _Logs] = Field(
        default_factory=dict, max_length=MOST_COVARIATES, description="What each covariate adds; empty if nothing."
    )

    @model_validator(mode="after")
    def _of_one_length(self) -> Self:
        if len(self.centres) != len(self.scales) or min(self.scales, default=0) < 0:
            raise ValueError("centres and scales must be of one length, and no scale negative")
        return self


class Borrowed(Input):
    """What a batch learned across its places, for one of them."""

    fingerprint: int | None = Field(
        default=None, description="Of the counts and covariates that it was learned for. With others, it is not used."
    )
    loans: list[Loan] = Field(default_factory=list, max_length=20_000, description="One for each forecast origin.")
