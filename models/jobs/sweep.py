"""The `sweep` kind: an estimate at every combination of some settings, ranked by how well it predicts."""

import json
import math
import time
from collections.abc import Mapping
from contextlib import suppress

from pydantic import JsonValue, ValidationError

from models.context import Context
from models.errors import InvalidRequest, JobFailure, printable
from models.jobs.estimate.automatic import AutomaticPass
from models.jobs.estimate.explicit import ExplicitPass
from models.limits import UNLIMITED
from models.notes import note
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import Metrics
from models.schema.job import Note
from models.schema.sweep import Axis, SweepRequest, SweepResult, SweepRow
from models.state_space.population import warn_of_unused_population
from models.validation import is_overflow

# Log-likelihoods closer than this are weak evidence for one setting over the other.
_CLOSE = 2.0
_REPEATS = 2


def run(request: SweepRequest, context: Context) -> SweepResult:
    warn_of_unused_population(request, context)
    combinations = list(request.combinations())
    # Every cell has the job's seed, so that cells differ by their settings and not by their luck.
    parts = [
        context.trial(index / len(combinations), (index + 1) / len(combinations)) for index in range(len(combinations))
    ]
    rows = [_row(request, index, settings, parts[index]) for index, settings in enumerate(combinations)]
    ranked = sorted((row for row in rows if row.error is None), key=lambda row: -(row.log_likelihood or 0.0))
    if not ranked:
        assert rows[0].error is not None
        raise JobFailure(rows[0].error.code, f"Every cell failed. The first said: {rows[0].error.message}")
    for rank, row in enumerate(ranked, start=1):
        row.rank = rank
    best, closest = ranked[0], min(ranked, key=_filtered_error)
    _warn(request, ranked, closest, len(rows), context)
    _warn_of_close_ranking(request, ranked, context)
    context.warnings += parts[best.index].warnings
    template = "Of {cells} settings, {settings} predicts best, with a log-likelihood of {log_likelihood:,.1f}."
    return SweepResult(
        conclusion=note(
            "sweep_best", template, cells=len(rows), settings=_spelled(best), log_likelihood=best.log_likelihood
        ),
        axes=[Axis(key=key, values=values) for key, values in sorted(request.grid.items())],
        rows=rows,
        best=best,
        best_by_filtered_error=closest,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _row(request: SweepRequest, index: int, settings: Mapping[str, JsonValue], context: Context) -> SweepRow:
    started, log_likelihood, metrics, error = time.perf_counter(), None, None, None
    context.progress(0.0)
    try:
        cell = request.cell(settings)
        cell.check(UNLIMITED)
        context.seed = context.seed if cell.seed is None else cell.seed
        log_likelihood, metrics = _scores(cell, context)
    except InvalidRequest as refusal:
        error = Note(code="invalid_request", message=str(refusal))
    except JobFailure as failure:
        error = Note(code=failure.code, message=failure.message)
    return SweepRow(
        index=index,
        settings=dict(settings),
        rank=None,
        log_likelihood=log_likelihood,
        metrics=metrics,
        seconds=time.perf_counter() - started,
        error=error,
    )


def _scores(cell: EstimateRequest, context: Context) -> tuple[float, dict[str, Metrics]]:
    overflow = JobFailure("diverged", "The errors overflowed: these settings are far from the scale of the data.")
    try:
        done = ExplicitPass(cell, context) if cell.filter.explicit else AutomaticPass(cell, context)
        log_likelihood, metrics = done.log_likelihood, done.metrics()
    except ValidationError as error:
        if not is_overflow(error):
            raise
        raise overflow from error
    if not math.isfinite(log_likelihood):
        raise overflow
    return log_likelihood, metrics


def _filtered_error(row: SweepRow) -> float:
    """The logarithm of the product of the series' errors, so that their units do not matter."""
    return sum(math.log(each.filtered.rmse or 1e-300) for each in (row.metrics or {}).values())


def _spelled(row: SweepRow) -> str:
    def spell(value: JsonValue) -> str:
        return printable(value if isinstance(value, str) else json.dumps(value, sort_keys=True))

    return ", ".join(f"{printable(key).replace(',', ' = ')} = {spell(value)}" for key, value in row.settings.items())


def _warn(request: SweepRequest, ranked: list[SweepRow], closest: SweepRow, cells: int, context: Context) -> None:
    best = ranked[0]
    if failed := cells - len(ranked):
        message = f"{failed} of {cells} cells failed; each one's `error` says why."
        context.warn("cells_failed", message, count=failed, cells=cells)
    if closest is not best:
        message = (
            f"The error after each update would have chosen {_spelled(closest)}. It rewards copying the data, so "
            "choose by the likelihood."
        )
        context.warn("filtered_error_disagrees", message, settings=_spelled(closest))
    for key, values in sorted(request.grid.items()):
        numbers = {value for value in values if isinstance(value, int | float)}
        has_optimum = key not in ("filter.members", "integrator.step", "seed")
        if has_optimum and len(numbers) > 2 and best.settings[key] in {min(numbers), max(numbers)} - {0}:
            message = f"The best value of {printable(key)} is at the edge of the grid; a better one may lie beyond it."
            context.warn("best_at_edge", message, key=key)


def _warn_of_close_ranking(request: SweepRequest, ranked: list[SweepRow], context: Context) -> None:
    """An ensemble's likelihood is itself random, so the best cell is run with other seeds to see by how much."""
    best, *others = (row.log_likelihood or 0.0 for row in ranked)
    cell, repeats = request.cell(ranked[0].settings), [best]
    for seed in range(_REPEATS if others and cell.filter.ensemble_size else 0):
        with suppress(JobFailure):
            repeats.append(_scores(cell, Context(context.seed + 1 + seed, context.part(1.0, 1.0).progress))[0])
    margin = max(_CLOSE, max(repeats) - min(repeats))
    if close := sum(best - other < margin for other in others):
        message = (
            f"The ranking is close: the best cell is within {margin:.3g} in log-likelihood of {close} more, which is "
            "no more than chance."
        )
        context.warn("close_ranking", message, count=close, margin=margin)
