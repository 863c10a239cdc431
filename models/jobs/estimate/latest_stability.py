"""The stability of a model at the parameters that a filter ended on."""

from collections.abc import Mapping

from models.context import Context
from models.errors import InvalidRequest, JobFailure
from models.jobs.stability import stability_report
from models.language.model import Model
from models.language.resolve import at_time, override
from models.schema.stability import StabilityReport


def latest_stability(
    model: Model, parameters: Mapping[str, float], time: float, step: float | None, context: Context
) -> StabilityReport | None:
    """None, with a warning, where it cannot be computed."""
    try:
        model = at_time(model, time)
        return stability_report(override(model, parameters) if parameters else model, time, step or 1.0)
    except InvalidRequest as error:
        problem = error.problems[0]
        reason = f"The estimate of {problem.field.rpartition('.')[2]} is not allowed. {problem.cause}"
    except JobFailure as failure:
        reason = failure.message
    context.warn("no_stability", f"Stability was not computed. {reason}", reason=reason)
    return None
