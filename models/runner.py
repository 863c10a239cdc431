"""The one door into the numerical core."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from models.context import Context, Progress
from models.errors import InvalidRequest, JobFailure
from models.forecasting.pooling.places import Pool
from models.kinds import KINDS, read_request
from models.observations.counts import read_counts
from models.schema.estimate import EstimationRequest, ForecastingRequest
from models.schema.job import JobRequest, JobResult
from models.schema.sweep import SweepRequest
from models.validation import is_overflow


@dataclass(frozen=True)
class Outcome:
    """JSON documents without NaN: the result, and its `Summary`."""

    result: dict[str, Any]
    summary: dict[str, Any]


def run(document: dict[str, Any], progress: Progress = lambda _: None) -> Outcome:
    """Run a request that `check_request` has accepted. Raises `JobFailure`, or whatever `progress` raises."""
    try:
        request = read_request(document)
        context = Context(_seed(request), progress)
        # Overflow is found by looking at the numbers, and reported with its cause.
        with np.errstate(all="ignore"):
            result: JobResult = import_module(KINDS[request.kind].module).run(request, context)
    except InvalidRequest as error:
        raise JobFailure("invalid_request", str(error)) from error
    except ValidationError as error:
        if not is_overflow(error):
            raise
        message = "The numbers overflowed. Check the model's rates and starting values, and the scale of the data."
        raise JobFailure("diverged", message) from error
    summary = result.summary()
    summary.warnings = list(dict.fromkeys(note.code for note in result.warnings))
    return Outcome(result.model_dump(), summary.model_dump())


def pool(places: Iterable[tuple[str, dict[str, Any]]], progress: Progress) -> Iterator[dict[str, Any]]:
    """The `borrowed` of each named request. One that cannot be read borrows nothing, and lends nothing."""
    shared, taken = Pool(), []
    with np.errstate(all="ignore"):
        for name, document in places:
            progress(0.0)
            taken.append(False)
            with suppress(InvalidRequest, JobFailure):
                if isinstance(request := read_request(document), ForecastingRequest):
                    shared.add(name, request)
                    taken[-1] = True
        lent = shared.borrowed(progress)
        for is_taken in taken:
            yield next(lent).model_dump(exclude_defaults=True) if is_taken else {}


def _seed(request: JobRequest) -> int:
    """In automatic mode, the same counts give the same answer. Elsewhere, chance is often what is being studied."""
    if request.seed is not None:
        return request.seed
    first = request.cell(next(request.combinations())) if isinstance(request, SweepRequest) else request
    if isinstance(first, EstimationRequest) and not first.filter.explicit:
        return read_counts(first.data, first.build_model(), Context(0)).seed
    return secrets.randbits(31)


def warm_up() -> None:
    """Compile or load the model-independent loops of automatic mode, which is all that most services ever run."""
    import_module(KINDS["estimate"].module).warm_up_automatic()
    # A worker is one process per core, so threads inside it would only compete.
    threadpool_limits(1)


def prepare(document: dict[str, Any]) -> None:
    """Compile or load whatever else this request may need, so that the wait does not count as the job's own time."""
    is_usual = document.get("kind", "estimate") in ("estimate", "backtest") and not document.get("filter")
    if not is_usual:
        _warm_up_the_rest()


@cache
def _warm_up_the_rest() -> None:
    for kind in KINDS.values():
        module = import_module(kind.module)
        if hasattr(module, "warm_up"):
            module.warm_up()
    threadpool_limits(1)
