"""The one path from observations to a forecast, which an estimate, a backtest's origin and a sweep's cell all take."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from models.context import Context
from models.errors import JobFailure
from models.filters.run import Breakdown
from models.forecasting.automatic import AutomaticSimulator
from models.forecasting.track_record import held_out, one_step_predictions, record_of
from models.inference.fit import Fit, fit_settings
from models.inference.posterior import Posterior
from models.observations.counts import Counts, read_counts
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
        self._data, self._model, self.seed = data, request.build_model(), context.seed
        self.counts = read_counts(data, self._model, context)
        self._held_out: Fit | None = None
        if earlier is not None:
            fit = earlier.posterior.fit
            likelihood = fit.carried_to(self.counts, context)
        else:
            if indices := held_out(self.counts):
                trial = context.trial(0.0, 0.45)
                with suppress(JobFailure):
                    self._held_out = fit_settings(request, self._before(indices[0], trial), trial)
            start = self._held_out.estimates if self._held_out else None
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
        if (fit := self._held_out) is None:
            return {}
        quiet, timeline, indices = Context(self.seed), self.counts.timeline, held_out(self.counts)
        steps = timeline.reported[indices].tolist()
        # A filter looks only backwards, so one pass serves all, unless the counts that it read have changed since.
        passes = [(self.counts, steps)]
        if self.counts.is_revised:
            before = (self._before(index, quiet) for index in indices)
            passes = [(then.extended_to(timeline.first(at + 1)), [at]) for then, at in zip(before, steps, strict=True)]
        try:
            found = [one_step_predictions(fit.carried_to(c, quiet), fit.mode.point, c, at, method) for c, at in passes]
        except Breakdown:
            return {}
        by_series = enumerate(zip(self.counts.names, np.hstack(found), strict=True))
        return {name: record_of(self.counts, series, steps, rows) for series, (name, rows) in by_series}

    def _before(self, index: int, context: Context) -> Counts:
        """As they stood when the observation before this one was as fresh as the last is now."""
        timeline, dates = self.counts.timeline, self._data.report_days
        days_later = dates[1] + 1 - int(timeline.day_numbers[-1]) if dates else 0
        return read_counts(self._data.up_to(index - 1, timeline, days_later), self._model, context)
