"""The textbook filter that a request asks for, for every kind of job that runs one."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from models.errors import JobFailure
from models.inference.explicit import ExplicitFilter
from models.language.model import Model
from models.observations.own_noise import OwnNoise
from models.schema.estimate import EstimationRequest
from models.schema.observations import Observations
from models.steady_state.equilibria import find_equilibria
from models.timeline import Timeline


def explicit_filter(
    request: EstimationRequest, model: Model, timeline: Timeline, covers: Mapping[str, NDArray[np.intp]] | None = None
) -> ExplicitFilter:
    observed, where = [series.of for series in request.data.series], request.filter.linearize_at
    anchor = None if where is None else _point_of(model, where)
    interval = _noise_interval(request.data, timeline)
    return ExplicitFilter(
        model,
        observed,
        timeline,
        request.filter,
        request.integrator,
        interval,
        request.estimate,
        anchor,
        covers,
        OwnNoise.of(request.data, timeline),
    )


def _noise_interval(data: Observations, timeline: Timeline) -> float:
    """The length of time that Q is given for: the shortest interval, which a row without any value does not cut.

    Calendar periods and evenly spaced times keep their own length, however many values are missing.
    """
    lengths = np.diff(timeline.edges)
    lengths = lengths[lengths > 0]
    if timeline.periods is None and not np.allclose(lengths[1:], lengths[:-1], rtol=1e-6, atol=0):
        has_value = [any(series.values[step] is not None for series in data.series) for step in range(timeline.steps)]
        # The default start only repeats the spacing of the first two rows.
        between = np.diff(timeline.edges[[data.start is not None, *has_value]])
        if between.any():
            lengths = between[between > 0]
    return float(lengths.min(initial=np.inf))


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
