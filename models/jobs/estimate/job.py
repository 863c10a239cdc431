"""The `estimate` kind."""

from typing import get_args

from models.context import Context
from models.jobs.estimate import automatic, explicit
from models.jobs.estimate.completeness import completeness_findings
from models.jobs.estimate.findings import findings_of
from models.jobs.estimate.headline import headline_of
from models.jobs.estimate.programme import programme_findings
from models.jobs.estimate.rounds import with_rounds
from models.jobs.timing import warn_of_timing
from models.language.resolve import at_time
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import EstimateResult
from models.schema.filter import FilterMethod
from models.state_space.population import warn_of_unused_population


def run(request: EstimateRequest, context: Context) -> EstimateResult:
    warn_of_unused_population(request, context)
    model = request.build_model()
    warn_of_timing(request, model, context)
    result = (explicit.run if request.filter.explicit else automatic.run)(request, context)
    timeline = request.data.timeline(model)
    cadence = timeline.periods[-1].cadence if timeline.periods else None
    *answer, trust = findings_of(result, cadence)
    if model.is_timed:
        answer = with_rounds(answer, result, model, request.clock(model), timeline.steps, cadence)
    if result.programme and model.definition.target:
        answer = [*programme_findings(result.programme, model.definition.target.confirmed_by), *answer]
    result.findings = [*answer, *result.findings, *completeness_findings(request, result, cadence), trust]
    result.headline = headline_of(result, at_time(model, timeline.edges[-1]), timeline.edges[-1])
    return result


def warm_up() -> None:
    """A tiny job for each filter reaches the compiled loops that automatic mode does not."""
    for method in sorted(set(get_args(FilterMethod)) - {"kf"}):
        request = {
            "model": "malaria_macdonald",
            "observations": {"times": [1, 2], "series": [{"of": "X", "values": [0.1, 0.1]}]},
            "filter": {"method": method, "P0": 1e-6, "Q": 1e-6, "R": 1.0, "members": 16},
        }
        run(EstimateRequest.model_validate(request), Context(0))


def warm_up_automatic() -> None:
    counts = {"times": list(range(7, 287, 7)), "series": [{"values": [20.0 + week % 3 for week in range(40)]}]}
    run(EstimateRequest.model_validate({"model": "sir", "observations": counts, "forecast": {}}), Context(0))
