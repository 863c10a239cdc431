"""What one run hands to the next run on the same series."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from models.schema.job import Moment
from models.validation import Input, Name

Figure = Annotated[float, Field(ge=-1e100, le=1e100)]
Matrix = Annotated[list[Annotated[list[Figure], Field(max_length=1_000)]], Field(max_length=1_000)]


class Predictions(Input):
    """Predictions one period ahead, each made before its period was seen. The lists are of one length."""

    times: list[Moment] = Field(max_length=1_000, description="The periods, labelled as in a result.")
    predicted: list[Figure] = Field(description="The median.")
    lower: list[Figure] = Field(description="The lower end of the 95% interval.")
    upper: list[Figure] = Field(description="The upper end of the 95% interval.")
    naive: list[Figure] = Field(description="The last usable value that was known then.")

    @model_validator(mode="after")
    def _of_one_length(self) -> Self:
        if len({len(each) for each in (self.times, self.predicted, self.lower, self.upper, self.naive)}) > 1:
            raise ValueError("The lists differ in length")
        return self


class WarmStart(Input):
    """Pass it on as it came. One that does not suit the request or its counts is ignored."""

    steps: int = Field(ge=1, le=10**9, description="How many periods the fit was learned from.")
    estimates: dict[Name, Figure] = Field(description="The mode of each unknown.")
    information: Matrix = Field(description="Fisher's information there, in the order of the unknowns' names.")
    density: Figure = Field(description="The log density of the older counts, which shows whether they are the same.")
    step: Annotated[float, Field(gt=0)] | None = Field(description="The fixed integrator step that proved accurate.")
    share: Matrix = Field(description="The grid of the reported share's marginal, and its log densities.")
    from_data: Matrix = Field(description="The parameters' covariance without their priors.")
    held_out: dict[Name, Figure] = Field(description="The mode without the periods of the track record.")
    record: dict[Name, Predictions] = Field(description="The track record's predictions.")
