"""The table that answers the Monday question: which places need attention, and why?"""

from collections import Counter
from collections.abc import Sequence
from typing import Self, get_args

from pydantic import Field

from models.schema.alert import Alert, Level, Reporting
from models.schema.job import Summary, Trend
from models.schema.severity import severity_of
from models.validation import Output
from service.exports.spreadsheet import Cell
from service.languages import Language
from service.report.standing import place_name, reason, week_label, without
from service.whole_area import TOTAL, left_out_of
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
    # New columns go last, for programs that read the CSV by position.
    priority: int | None = Field(default=None, description="1 is the place with the largest `excess`.")
    level: Level | None = Field(description="The alert level. Among places that have one, a failed job is `unknown`.")
    reason: str | None = Field(default=None, description="Why, in one line.")
    reporting: Reporting | None = Field(default=None, description="Whether the place reported, or has gone silent.")
    latest_time: str | None = Field(default=None, description="The last period of the data.")
    latest_week: str | None = Field(default=None, description="For weekly counts, its number, such as 2019-W43.")
    latest_count: float | None = Field(default=None, description="What has been reported for it.")
    latest_expected: float | None = Field(default=None, description="The same, or the nowcast while it fills.")
    usual: float | None = Field(default=None, description="The usual count for it.")
    threshold: float | None = Field(default=None, description="The count above which it is on alert.")
    times_usual: float | None = Field(default=None, description="`latest_expected` over `usual`.")
    change: float | None = Field(default=None, description="The recent change: 0.5 is a rise by half.")
    rate_per_100k: float | None = Field(default=None, description="`latest_expected` per 100,000 people.")
    probability_above: float | None = Field(default=None, description="The chance that it is above the threshold.")
    excess: float | None = Field(default=None, description="How many counts above the usual to expect next.")
    cautions: list[str] = Field(description="Those of `warnings` that could change a decision.")
    alert: Alert | None = Field(description="The periods around now, for a small chart. It is not in the CSV.")

    @classmethod
    def of(cls, job: Job, say: Language) -> Self:
        summary = Summary(**job.summary or {})
        figures = dict(summary) | {f"forecast_{name}": value for name, value in summary.forecast or ()}
        if alert := summary.alert:
            figures |= dict(alert.latest) | {f"latest_{name}": value for name, value in alert.latest}
            figures |= {"reason": reason(alert, say), "reporting": alert.reporting, "excess": alert.excess}
            figures["latest_week"] = week_label(alert)
            if left_out := left_out_of(job):
                figures["reason"] += f"; {without(left_out, say)}"
        elif (job.origin or {}).get("is_empty"):
            figures |= {"reason": say("No counts in the file"), "reporting": "missing"}
        about = {
            "place": job.place,
            "code": place_code(job),
            "status": job.status,
            "error": job.error and job.error["message"],
            "cautions": [code for code in summary.warnings if severity_of(code) == "caution"],
        }
        return cls(**figures, **about, model=job.model, labels=job.labels, job=job.id)

    @property
    def name(self) -> str:
        return place_name(self.place, self.labels) or self.labels.get("title") or self.model

    def cells(self) -> list[Cell]:
        labels = ", ".join(f"{name}:{value}" for name, value in sorted(self.labels.items()))
        texts = {"warnings": " ".join(self.warnings), "cautions": " ".join(self.cautions), "labels": labels}
        return [texts.get(name, getattr(self, name)) for name in CSV_COLUMNS]


CSV_COLUMNS = [name for name in BatchRow.model_fields if name != "alert"]


class BatchTable(Output):
    """The results of a batch."""

    rows: list[BatchRow] = Field(description="One for each job, in the order of the places or requests.")
    levels: dict[Level, int] = Field(description="How many rows have each level.")
    not_reporting: int = Field(description="How many places did not report, or have gone silent. They are `unknown`.")
    whole_area: BatchRow | None = Field(
        description="The sum of a dataset's places, with a fit of its own. Its job is not among the batch's. Places "
        "without a latest count are left out of every period, and `reason` names them."
    )

    @classmethod
    def of(cls, members: Sequence[Job], auxiliary: Sequence[Job], say: Language) -> Self:
        rows = [BatchRow.of(job, say) for job in members]
        if any(row.alert for row in rows):
            for row in rows:
                if row.status in ("failed", "cancelled"):
                    row.level, row.reason = "unknown", row.reason or say("No result")
            for priority, row in enumerate(sorted((row for row in rows if row.level), key=_urgency), start=1):
                row.priority = priority
        levels = Counter(row.level for row in rows)
        return cls(
            rows=rows,
            levels={level: levels[level] for level in get_args(Level)},
            not_reporting=sum(row.reporting in ("missing", "silent") for row in rows),
            whole_area=next((BatchRow.of(job, say) for job in auxiliary if job.role == TOTAL), None),
        )

    def by_priority(self) -> list[BatchRow]:
        return sorted(self.rows, key=lambda row: (row.priority is None, row.priority))


def _urgency(row: BatchRow) -> tuple[bool, float, int]:
    return row.excess is None, -(row.excess or 0), get_args(Level).index(row.level)


def place_code(job: Job) -> str | None:
    code: str | None = (job.origin or {}).get("code")
    return code
