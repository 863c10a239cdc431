"""Which warnings could change a decision."""

from typing import Literal

Severity = Literal["caution", "info"]

# Each tells of something that was dealt with, that the intervals already carry, or that touches only hidden states and
# parameters. A code that is not listed is a caution, so that a new one cannot go unseen.
_INFO = {
    "carried_total",
    "depends_on_start",
    "event_after_end",
    "falling_total",
    "few_recent_cases",
    "fit_not_settled",
    "late_reports",
    "missed_reports",
    "missing_values",
    "mostly_zero",
    "negative_counts",
    "no_better_than_naive",
    "no_rt",
    "no_stability",
    "not_identifiable",
    "outliers",
    "population_assumed",
    "population_ignored",
    "rests_on_reporting",
    "season_unknown",
    "short_series",
    "step_shortened",
    "tied_parameters",
    "too_few_for_rt",
    "total_after_gap",
    "undefined_quantity",
}


def severity_of(code: str) -> Severity:
    return "info" if code in _INFO else "caution"
