"""The `estimate` kind."""

from typing import get_args

from models.context import Context
from models.estimation import explicit_job
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import EstimateResult
from models.schema.filter import FilterMethod


def run(request: EstimateRequest, context: Context) -> EstimateResult:
    return explicit_job.run(request, context)


def warm_up() -> None:
    """A tiny job for each filter reaches every compiled loop."""
    for method in set(get_args(FilterMethod)) - {"kf"}:
        request = {
            "model": "malaria_macdonald",
            "observations": {"times": [1, 2], "series": [{"of": "X", "values": [0.1, 0.1]}]},
            "filter": {"method": method, "P0": 1e-6, "Q": 1e-6, "R": 1.0, "members": 16},
        }
        run(EstimateRequest.model_validate(request), Context(0))
