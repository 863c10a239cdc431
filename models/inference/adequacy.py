"""Whether an automatic model fits its counts, from its innovations: the errors of its one-step predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from models import tuning
from models.context import Context
from models.engine.jit import Floats
from models.errors import InvalidRequest, JobFailure
from models.inference.diagnostics import innovations_of, misses_too_often
from models.inference.fit import Fit, fit_settings, prepared
from models.inference.posterior import Posterior
from models.language.definition import EstimatedParameter, Prior
from models.language.expression import names_in
from models.schema.estimate import EstimationRequest


def doubted_parameters(request: EstimationRequest, posterior: Posterior, context: Context) -> set[str]:
    """Warns where the model does not fit, and returns the parameters whose precision cannot be believed."""
    fit, track, names = posterior.fit, posterior.track, posterior.counts.names
    innovations = innovations_of(track, posterior.problem.observations)
    for name, errors in zip(names, innovations.T, strict=True):
        _warn_of_outliers(name, errors, posterior, context)
    misfits = [name for name, errors in zip(names, innovations.T, strict=True) if has_structure(errors)]
    freed = _with_varying_transmission(request, fit, context.trial(0.0, 1.0))
    changed = freed is not None and freed.gain > tuning.MISFIT_GAIN
    if freed is not None and changed:
        advice = (
            f'Let it vary, with `"estimate": {{"{freed.parameter}": {{"varying": true}}}}`.'
            if freed.parameter
            else "Give the infection rate a parameter, and let that vary in `estimate`."
        )
        message = f"The model holds transmission constant, but {names[0]} shows that it changed. {advice}"
        context.warn("poor_fit", message, series=names[0], parameter=freed.parameter)
        misfits = [name for name in misfits if name != names[0]]
    for name in misfits:
        message = (
            f"The model fits {name} poorly: its predictions miss too often, or stay on one side. Check the model and "
            "the population, or let a parameter vary with `estimate`."
        )
        context.warn("poor_fit", message, series=name)
    if misfits or changed:
        return {each.name for each in (*fit.system.fixed, *fit.system.varying)}
    for name, other in freed.moved.items() if freed else ():
        own, other = (float(f"{each:.2g}") for each in (fit.estimates[name], other))
        message = (
            f"{name} is {own:g} only if transmission never changed. Were it free to, as under a lockdown, {name} would "
            f"be {other:g}. The intervals leave that doubt out; to take it in, let transmission vary in `estimate`."
        )
        context.warn("rests_on_constant_rate", message, name=name, estimate=own, other=other)
    return set(freed.moved if freed else ())


def has_structure(innovations: Floats) -> bool:
    """Under the right model they are independent, and of unit size. NaN is missing."""
    errors = innovations[~np.isnan(innovations)]
    count, outside = len(errors), int(np.sum(2 * stdtr(tuning.TAIL, -np.abs(errors)) < 0.05))
    if misses_too_often(outside, count):
        return True
    errors = np.clip(errors, -3, 3)
    # A short run can lie on one side by chance, so it has to show more; and tiny errors do no harm on either side.
    persistence = tuning.LARGEST_PERSISTENCE + 1 / max(count, 1) ** 0.75
    return bool(count >= 6 and errors[1:] @ errors[:-1] > persistence * max(errors @ errors, count / 2))


@dataclass(frozen=True)
class _Freed:
    gain: float
    """In log-likelihood."""
    parameter: str | None
    """One of the model's own that could carry the variation."""
    moved: dict[str, float]
    """The new estimate of each constant that changed by much."""


def _with_varying_transmission(request: EstimationRequest, fit: Fit, context: Context) -> _Freed | None:
    """A likelihood-ratio test. The states' noise absorbs a change in transmission, so few single errors show it."""
    model, written = fit.system.model, request.definition
    infections = [flow.rate for flow in model.flows if flow.infection and not flow.imported]
    if fit.system.varying or not infections:
        return None
    factor = "transmission"
    while factor in {*model.parameters, *model.states, *model.derived, *model.named_flows}:
        factor += "_"
    flows = [
        flow.model_copy(update={"rate": f"{factor} * ({flow.rate})"}) if flow.infection else flow
        for flow in written.flows
    ]
    definition = written.model_copy(update={"flows": flows, "parameters": written.parameters | {factor: 1.0}})
    wish = {factor: EstimatedParameter(prior=Prior(mean=1.0, sd=0.01), varying=True)}
    try:
        other = request.model_copy(update={"model": definition, "estimate": request.estimate | wish})
        freed = fit_settings(prepared(other, fit.likelihood.counts, context), request.integrator, context)
    except (InvalidRequest, JobFailure):
        return None
    before, after = (each.mode.log_posterior + each.mode.point @ each.mode.point / 2 for each in (fit, freed))
    ratios = {each.name: np.divide(freed.estimates[each.name], fit.estimates[each.name]) for each in fit.system.fixed}
    far = np.log(tuning.IDENTIFIED_FACTOR)
    moved = {name: freed.estimates[name] for name, ratio in ratios.items() if abs(np.log(ratio)) > far}
    elsewhere = names_in(flow.rate for flow in model.flows if not flow.infection)
    candidates = sorted((names_in(infections) - elsewhere) & model.constants.keys())
    learned = [name for name in candidates if name in fit.estimates]
    return _Freed(float(after - before), next(iter(learned + candidates), None), moved)


def _warn_of_outliers(name: str, innovations: Floats, posterior: Posterior, context: Context) -> None:
    chances = 2 * stdtr(tuning.TAIL, -np.abs(innovations))
    if (outliers := chances < tuning.OUTLIER_CHANCE).any():
        count, time = int(outliers.sum()), posterior.counts.timeline.labels[int(np.nanargmin(chances))]
        message = (
            f"{name} is far from its prediction at {time} ({count} in all), so such values were given less weight."
        )
        context.warn("outliers", message, series=name, count=count, time=time)
