"""Is this above normal? What a request may say of the threshold, and the alert that comes back."""

from typing import Literal, Self

from pydantic import Field

from models.errors import InvalidRequest
from models.periods import Cadence
from models.validation import Input, Output

AlertMethod = Literal["auto", "quartile", "mean_sd", "endemic_channel", "farrington", "fixed"]
Level = Literal["alert", "watch", "normal", "unknown"]
Baseline = Literal["season", "recent", "none"]
Reporting = Literal["reported", "missing", "silent"]

CHANGE_SPANS: dict[Cadence, tuple[int, str]] = {
    "daily": (7, "7 days"),
    "weekly": (2, "2 weeks"),
    "biweekly": (1, "fortnight"),
    "monthly": (1, "month"),
    "quarterly": (1, "quarter"),
    "yearly": (1, "year"),
}
"""How many periods are added up to tell the recent change, and what they are called."""

_OWN_SETTINGS = {
    "deviations": "mean_sd",
    "window": "farrington",
    "alpha": "farrington",
    "count": "fixed",
    "rate_per_100k": "fixed",
}


class AlertSettings(Input):
    """How the threshold is set. With under two years of history, all but `fixed` compare with recent periods."""

    method: AlertMethod = Field(
        default="auto",
        description="`auto` withstands past epidemics, trends, small counts and gaps. `quartile` is the upper quartile "
        "of earlier years, `mean_sd` their mean plus standard deviations, `endemic_channel` Bortman's, `farrington` "
        "Noufaily's form, and `fixed` your own number.",
    )
    years: int = Field(default=5, ge=2, le=30, description="How many earlier years to compare with, at most.")
    deviations: float | None = Field(default=None, gt=0, le=10, description="For `mean_sd`; 2 by default.")
    window: int | None = Field(
        default=None, ge=0, le=10, description="For `farrington`: periods on each side; by default 3 weeks or 1 month."
    )
    alpha: float | None = Field(
        default=None, ge=1e-6, le=0.5, description="For `farrington`: the chance of a false alarm; 0.05 by default."
    )
    count: float | None = Field(default=None, ge=0, le=1e15, description="For `fixed`: the threshold in each period.")
    rate_per_100k: float | None = Field(default=None, ge=0, le=1e5, description="For `fixed`, in place of `count`.")

    def check(self, cadence: Cadence, population: float | None) -> None:
        for name, method in _OWN_SETTINGS.items():
            if getattr(self, name) is not None and self.method != method:
                fix = f"Remove it, or set alert.method to `{method}`."
                raise InvalidRequest.at(f"alert.{name}", f"The method `{self.method}` has no such setting.", fix)
        if self.method == "fixed" and (self.count is None) == (self.rate_per_100k is None):
            raise InvalidRequest.at("alert", "A fixed threshold is one number.", "Give `count` or `rate_per_100k`.")
        if self.rate_per_100k is not None and population is None:
            fix = "Give `population`, or the threshold as a `count`."
            raise InvalidRequest.at("alert.rate_per_100k", "A rate needs the population.", fix)
        if self.method == "farrington" and cadence not in ("weekly", "monthly"):
            cause = f"Farrington's method is for weekly or monthly counts, and these are {cadence}."
            raise InvalidRequest.at("alert.method", cause, "Use `auto`.")
        if self.window is not None and cadence == "monthly" and self.window > 2:
            raise InvalidRequest.at("alert.window", "So many months are no longer one season.", "Use at most 2.")


class Latest(Output):
    """The last period of the data."""

    time: str = Field(description="Its first day.")
    count: float | None = Field(description="What has been reported for it; null if nothing has.")
    expected: float | None = Field(description="Its final count: the same, or the nowcast's median while it fills.")
    usual: float | None = Field(description="The usual count.")
    threshold: float | None = Field(description="The count above which it is on alert.")
    probability_above: float | None = Field(description="The chance that its final count is above the threshold.")
    times_usual: float | None = Field(description="`expected` over `usual`; null where under 1 is usual.")
    rate_per_100k: float | None = Field(description="`expected` per 100,000 people, if the population was given.")
    change: float | None = Field(
        description="The last 7 days, 2 weeks or other period over the same span before, less 1: 0.5 is a rise by "
        "half. It is 0 where chance explains the difference, and null where that span had no case or no report."
    )


class Alert(Output):
    """A series of counts beside what is usual. epikal only flags: it is for a health office to declare an outbreak."""

    level: Level = Field(
        description="`alert`: above the threshold now. `watch`: likely to pass it soon. `unknown`: no report, a "
        "suspicious silence, or nothing to compare with."
    )
    method: AlertMethod = Field(description="The method that set the threshold.")
    baseline: Baseline = Field(description="Where `usual` is from: earlier years, or with under two, recent periods.")
    cadence: Cadence = Field(description="The length of a period.")
    reporting: Reporting = Field(description="`missing`: no latest count. `silent`: zeros that are hard to believe.")
    silent_periods: int = Field(description="For how many periods it has been missing or silent.")
    latest: Latest = Field(description="The last period of the data.")
    excess: float | None = Field(description="How many counts above the usual to expect over the usual horizon.")
    probability_soon: float | None = Field(description="The highest `probability_above` from now to that horizon.")
    times: list[str] = Field(description="Recent periods, then the forecast's, by default if none was asked for.")
    observed: list[float | None] = Field(description="What has been reported.")
    expected: list[float | None] = Field(description="The same, or the median of the nowcast or the forecast.")
    lower: list[float | None] = Field(description="The lower end of their 95% interval; null for a finished count.")
    upper: list[float | None] = Field(description="The upper end.")
    usual: list[float | None] = Field(description="The usual count; null with nothing to compare with.")
    usual_lower: list[float | None] = Field(description="The lower end of the usual band.")
    usual_upper: list[float | None] = Field(description="The upper end.")
    threshold: list[float | None] = Field(description="The count above which a period is on alert.")
    probability_above: list[float | None] = Field(description="The chance of that; 0 or 1 for a finished count.")
    last_year: list[float | None] = Field(description="The count a year before.")

    @property
    def now(self) -> int:
        """Where the latest period stands in the lists."""
        return self.times.index(self.latest.time)

    def shortened(self, before: int, after: int) -> Self:
        """With only so many periods on each side of the latest."""
        kept = slice(max(0, self.now - before), self.now + 1 + after)
        return self.model_copy(update={name: value[kept] for name, value in self if isinstance(value, list)})
