"""The textbook filter that a request asks for, for every kind of job that runs one."""

from collections.abc import Mapping

from models.errors import JobFailure
from models.inference.explicit import ExplicitFilter
from models.language.model import Model
from models.schema.estimate import EstimationRequest
from models.steady_state.equilibria import find_equilibria
from models.timeline import Timeline


def explicit_filter(request: EstimationRequest, model: Model, timeline: Timeline) -> ExplicitFilter:
    observed, where = [series.of for series in request.data.series], request.filter.linearize_at
    anchor = None if where is None else _point_of(model, where)
    return ExplicitFilter(model, observed, timeline, request.filter, request.integrator, request.estimate, anchor)


def _point_of(model: Model, where: str | Mapping[str, float]) -> dict[str, float]:
    """The states that `filter.linearize_at` names."""
    if not isinstance(where, str):
        return model.initial_state | dict(where)
    for equilibrium in find_equilibria(model):
        if equilibrium.kind == where:
            return dict(zip(model.states, equilibrium.state.tolist(), strict=True))
    message = (
        f"With these parameters the model has no {where.replace('_', '-')} equilibrium. Set filter.linearize_at to the "
        "other kind or to a state, or use the method `ekf`."
    )
    raise JobFailure("no_equilibrium", message)
