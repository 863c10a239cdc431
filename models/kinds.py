"""The kinds of job. A new kind is its types, a module with a `run` function, and one line here."""

from dataclasses import dataclass

from models.errors import InvalidRequest, require_known
from models.limits import Limits
from models.schema.backtest import BacktestRequest, BacktestResult
from models.schema.discretization import DiscretizationRequest, DiscretizationResult
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import EstimateResult
from models.schema.job import JobRequest, JobResult
from models.schema.perturbation import PerturbationRequest, PerturbationResult
from models.schema.simulate import SimulateRequest, SimulateResult
from models.schema.stability import StabilityRequest, StabilityResult
from models.schema.sweep import SweepRequest, SweepResult
from models.schema.twin import TwinRequest, TwinResult
from models.validation import validate


@dataclass(frozen=True)
class Kind:
    request: type[JobRequest]
    result: type[JobResult]
    module: str
    """Holds `run(request, context) -> result`. Only its name is here, to keep Numba out of the gateway."""


KINDS: dict[str, Kind] = {
    "estimate": Kind(EstimateRequest, EstimateResult, "models.jobs.estimate.job"),
    "stability": Kind(StabilityRequest, StabilityResult, "models.jobs.stability"),
    "simulate": Kind(SimulateRequest, SimulateResult, "models.jobs.simulate"),
    "discretization": Kind(DiscretizationRequest, DiscretizationResult, "models.jobs.discretization"),
    "perturbation": Kind(PerturbationRequest, PerturbationResult, "models.jobs.perturbation"),
    "twin": Kind(TwinRequest, TwinResult, "models.jobs.twin"),
    "sweep": Kind(SweepRequest, SweepResult, "models.jobs.sweep"),
    "backtest": Kind(BacktestRequest, BacktestResult, "models.jobs.backtest"),
}


def read_request(document: object) -> JobRequest:
    """The typed request for a JSON document, before its meaning is checked."""
    if not isinstance(document, dict):
        raise InvalidRequest.at("body", "A request is a JSON object.", "Write it in braces; /docs shows examples.")
    kind = str(document.get("kind", "estimate"))
    require_known("kind", [kind], KINDS, "a kind of job")
    return validate(KINDS[kind].request, document)


def check_request(document: object, limits: Limits) -> JobRequest:
    """The typed request, or `InvalidRequest`. Datasets and stored models must have been written into it."""
    request = read_request(document)
    request.check(limits)
    return request
