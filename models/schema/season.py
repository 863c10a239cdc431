"""The outlook for a whole season."""

from pydantic import Field

from models.validation import Output


class SeasonFigure(Output):
    """One figure of a season. Quantiles are at the outlook's `levels`."""

    quantiles: list[float] = Field(description="From the counts so far, and joint draws of the rest of the season.")
    past: list[float] = Field(description="From the spread of earlier seasons alone.")
    observed: float | None = Field(default=None, description="In a backtest, how it turned out, if the data show that.")


class SeasonOutlook(Output):
    """The year of the first series that holds the next period, from one usual low point to the next."""

    times: list[float | str] = Field(description="Its periods.")
    elapsed: int = Field(description="How many of them are past.")
    days_to_usual_peak: int = Field(description="From the end of the data; negative once that time has passed.")
    past_seasons: int = Field(description="How many earlier seasons it is compared with.")
    levels: list[float] = Field(description="The 23 quantile levels.")
    peak_time: SeasonFigure = Field(description="The period with the highest count, as an index into `times`.")
    peak_size: SeasonFigure = Field(description="That count.")
    total: SeasonFigure = Field(description="The sum over the season, with what has been reported so far.")
