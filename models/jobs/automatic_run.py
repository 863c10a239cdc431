"""The one path from observations to a forecast, which an estimate, a backtest's origin and a sweep's cell all take."""

from collections.abc import Mapping, Sequence

from models.context import Context
from models.forecasting.automatic import AutomaticSimulator
from models.inference.fit import Fit, carried, fit_settings, prepared
from models.inference.posterior import Posterior
from models.inference.warm_start import kept_fit, suits, warm_start_of
from models.jobs.held_out import HeldOut
from models.observations.counts import Counts
from models.schema.estimate import EstimationRequest
from models.schema.observations import Observations
from models.schema.warm_start import Predictions, WarmStart


class AutomaticRun:
    """The settings are learned twice: without the latest periods, for the track record, and from there with them."""

    def __init__(
        self,
        request: EstimationRequest,
        data: Observations,
        counts: Counts,
        context: Context,
        *,
        with_history: bool = False,
        earlier: "AutomaticRun | None" = None,
        warm: WarmStart | None = None,
    ) -> None:
        """Only `data`, whose `counts` these are, is read. Given an `earlier` run on less of it, its fit is kept."""
        self.seed, self.counts = context.seed, counts
        self.held_out = HeldOut(request, data, self.counts)
        self._tested = request.ahead.tested if request.ahead else None
        self._kept: WarmStart | None = None
        if earlier is None:
            fit = self._fit(request, warm, context)
            likelihood = fit.likelihood
        else:
            fit = earlier.posterior.fit
            likelihood = carried(fit.likelihood, self.counts, context)
        self.posterior: Posterior = Posterior(
            fit,
            likelihood,
            request.filter,
            context.part(0.8, 1.0),
            with_history=with_history,
            earlier=earlier.posterior if earlier else None,
        )

    def simulator(self, changed: Sequence[str] = ()) -> AutomaticSimulator:
        return AutomaticSimulator(self.posterior, self.seed, changed, self._tested)

    def warm_start(self, record: Mapping[str, Predictions]) -> WarmStart | None:
        if self._kept is not None:
            return self._kept.model_copy(update={"record": dict(record)})
        return warm_start_of(self.posterior.fit, self.posterior.extended_track, self.held_out.estimates, record)

    def _fit(self, request: EstimationRequest, warm: WarmStart | None, context: Context) -> Fit:
        likelihood = prepared(request, self.counts, context)
        if warm is not None and (track := suits(warm, likelihood)) is not None:
            self.held_out.resume(warm)
            if (kept := kept_fit(warm, likelihood, track, request.integrator)) is not None:
                self._kept = warm
                return kept
        self.held_out.learn(context.trial(0.0, 0.45))
        return fit_settings(likelihood, request.integrator, context.part(0.45, 0.8), self.held_out.estimates)
