"""The table that answers the Monday question: where is it growing, and what comes next?"""

from typing import Self

from pydantic import Field

from models.schema.job import Summary, Trend
from models.validation import Output
from service.exports.spreadsheet import Cell
from store.jobs import Job
from store.tables import Status


class BatchRow(Output):
    """One job's main figures. They are null until it has succeeded, and where they do not apply."""

    place: str | None = Field(description="The place, if the observations came from a dataset.")
    code: str | None = Field(description="Its code or id in the file.")
    status: Status = Field(description="The job's status.")
    trend: Trend | None = Field(description="Whether transmission is growing.")
    rt: float | None = Field(description="The latest Rt.")
    rt_lower: float | None = Field(description="The lower end of its 95% interval.")
    rt_upper: float | None = Field(description="The upper end of its 95% interval.")
    probability_above_one: float | None = Field(description="The chance that it is above 1.")
    forecast_time: float | str | None = Field(default=None, description="The first period after the data.")
    forecast_median: float | None = Field(default=None, description="The median count for that period.")
    forecast_lower: float | None = Field(default=None, description="The lower end of its 95% interval.")
    forecast_upper: float | None = Field(default=None, description="The upper end of its 95% interval.")
    mape: float | None = Field(description="One-step MAPE, in percent.")
    rmse: float | None = Field(description="One-step RMSE.")
    r0: float | None = Field(description="The basic reproduction number.")
    warnings: list[str] = Field(description="The codes of the result's warnings.")
    error: str | None = Field(description="Why the job failed, and what to change.")
    model: str = Field(description="The name of the job's model.")
    labels: dict[str, str] = Field(description="The job's labels.")
    job: str = Field(description="The job's id.")

    @classmethod
    def of(cls, job: Job) -> Self:
        figures = Summary(**job.summary or {}).model_dump()
        forecast = {f"forecast_{name}": value for name, value in (figures["forecast"] or {}).items()}
        about = {
            "place": job.place,
            "code": place_code(job),
            "status": job.status,
            "error": job.error and job.error["message"],
        }
        return cls(**figures, **forecast, **about, model=job.model, labels=job.labels, job=job.id)

    def cells(self) -> list[Cell]:
        labels = ", ".join(f"{name}:{value}" for name, value in sorted(self.labels.items()))
        return list((dict(self) | {"warnings": " ".join(self.warnings), "labels": labels}).values())


class BatchTable(Output):
    """The results of a batch."""

    rows: list[BatchRow] = Field(description="One for each job, in the order of the places or requests.")


def place_code(job: Job) -> str | None:
    code: str | None = (job.origin or {}).get("code")
    return code
