"""The one path from observations to a forecast, which an estimate, a backtest's origin and a sweep's cell all take."""

from collections.abc import Sequence
from contextlib import suppress

from models.context import Context
from models.errors import JobFailure
from models.forecasting.automatic import AutomaticSimulator
from models.forecasting.track_record import first_held_out, held_out_record
from models.inference.fit import Fit, fit_settings
from models.inference.posterior import Posterior
from models.observations.counts import read_counts
from models.schema.estimate import EstimationRequest
from models.schema.estimate_result import TrackRecord
from models.schema.forecast import ForecastMethod
from models.schema.observations import Observations


class AutomaticRun:
    """The settings are learned twice: without the latest periods, for the track record, and from there with them."""

    def __init__(
        self,
        request: EstimationRequest,
        data: Observations,
        context: Context,
        *,
        with_history: bool = False,
        earlier: "AutomaticRun | None" = None,
    ) -> None:
        """Nothing but `data` is read of the observations. Given an `earlier` run on less of it, its fit is kept."""
        model, self.seed = request.build_model(), context.seed
        self.counts = read_counts(data, model, context)
        self._held_out: tuple[Fit, int] | None = None
        if earlier is not None:
            fit = earlier.posterior.fit
            likelihood = fit.carried_to(self.counts, context)
        else:
            if (first := first_held_out(len(data.times))) < len(data.times):
                trial = context.trial(0.0, 0.45)
                before = read_counts(data.up_to(first - 1, self.counts.timeline), model, trial)
                with suppress(JobFailure):
                    self._held_out = fit_settings(request, before, trial), before.timeline.steps
            start = self._held_out[0].estimates if self._held_out else None
            fit = fit_settings(request, self.counts, context.part(0.45, 0.8), start)
            likelihood = fit.likelihood
        self.posterior: Posterior = Posterior(
            fit,
            likelihood,
            request.filter,
            context.part(0.8, 1.0),
            with_history=with_history,
            earlier=earlier.posterior if earlier else None,
        )

    def simulator(self, changed: Sequence[str] = ()) -> AutomaticSimulator:
        return AutomaticSimulator(self.posterior, self.seed, changed)

    def track_record(self, method: ForecastMethod) -> dict[str, TrackRecord]:
        if self._held_out is None:
            return {}
        fit, first = self._held_out
        likelihood = fit.carried_to(self.counts, Context(self.seed))
        return held_out_record(likelihood, fit.mode.point, self.counts, first, method)
