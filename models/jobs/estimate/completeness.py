"""What the answer says of how complete the latest counts are."""

from models.jobs.estimate.wording import note_at, rounded
from models.periods import Cadence
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import EstimateResult
from models.schema.forecast import LOWER, MEDIAN, UPPER
from models.schema.job import Note


def completeness_findings(request: EstimateRequest, result: EstimateResult, cadence: Cadence | None) -> list[Note]:
    """About the first series, if it counts cases by calendar period."""
    series = request.data.series[0]
    if (nowcast := result.nowcast.get(series.of)) is None:
        is_count = cadence and series.type_in(request.build_model()) != "state"
        if not is_count or series.completeness or (request.filter.explicit and not series.reports):
            return []
        sentence = "The latest counts of {series} were taken as complete: if more are still to come, this is too low."
        return [note_at("latest_taken_as_complete", sentence, series=series.of)]
    last, share, reported = nowcast.quantiles[-1], nowcast.completeness[-1], nowcast.reported[-1] or 0
    lower, median, upper = (rounded(last[level], last[UPPER]) for level in (LOWER, MEDIAN, UPPER))
    figures = {"time": nowcast.times[-1], "reported": round(reported), "median": median, "lower": lower, "upper": upper}
    end = "expect about {median:,} in the end (95% interval {lower:,} to {upper:,})."
    if share is None:
        sentence = f"The count for {{time}} is incomplete, with {{reported:,}} {{series}} so far: {end}"
        return [note_at("nowcast_unknown_share", sentence, cadence, series=series.of, **figures)]
    sentence = f"The count for {{time}} is about {{percent}}% complete, with {{reported:,}} {{series}} so far: {end}"
    percent = max(round(100 * share), 1 if reported > 0 else 0)
    return [note_at("nowcast_latest", sentence, cadence, series=series.of, percent=percent, **figures)]
