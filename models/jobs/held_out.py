"""The track record of an automatic run: its latest periods, predicted with settings that were learned without them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.errors import JobFailure
from models.filters.run import Breakdown
from models.forecasting.track_record import held_out, one_step_predictions, record_of
from models.inference.fit import carried, fit_settings, prepared
from models.inference.likelihood import Likelihood
from models.observations.counts import Counts, read_counts
from models.schema.estimate import EstimationRequest
from models.schema.estimate_result import TrackRecord
from models.schema.forecast import ForecastMethod
from models.schema.observations import Observations
from models.schema.warm_start import Predictions, WarmStart
from models.tuning import HELD_OUT_GAIN, SHORTEST_RECORD, STALLED_GAIN


class HeldOut:
    def __init__(self, request: EstimationRequest, data: Observations, counts: Counts) -> None:
        self._request, self._data, self._counts, self._indices = request, data, counts, held_out(counts)
        self.estimates: dict[str, float] = {}
        self._likelihood: Likelihood | None = None
        self._made: Mapping[str, Predictions] = {}

    def resume(self, warm: WarmStart) -> None:
        """Take over an earlier run's settings, and the predictions that it made."""
        self.estimates, self._made = dict(warm.held_out), warm.record

    def learn(self, context: Context) -> None:
        if self._indices:
            with suppress(JobFailure):
                quick = prepared(self._request, self._before(self._indices[0]), context)
                stalled = max(STALLED_GAIN, HELD_OUT_GAIN * quick.system.values)
                fit = fit_settings(quick, self._request.integrator, context, self.estimates, stalled)
                self._likelihood, self.estimates = fit.likelihood, fit.estimates

    def track_record(self, method: ForecastMethod, issued: Mapping[str, Predictions]) -> dict[str, TrackRecord]:
        """Forecasts as they were `issued` speak for themselves, once there are enough."""
        counts, timeline = self._counts, self._counts.timeline
        if issued:
            steps = timeline.reported[: self._indices.stop].tolist()
            public = self._records(steps, self._looked_up(issued, steps))
            if len(public[counts.names[0]].times) >= SHORTEST_RECORD:
                return public
        steps = timeline.reported[self._indices].tolist()
        predictions = self._looked_up(self._made, steps)
        new = np.flatnonzero((np.isnan(predictions[..., 0]) & ~np.isnan(counts.usable[:, steps])).any(axis=0)).tolist()
        if new and self.estimates:
            with suppress(Breakdown):
                predictions[:, new] = self._predicted([self._indices[row] for row in new], method)
        return self._records(steps, predictions) if self.estimates else {}

    def _records(self, steps: Sequence[int], predictions: Floats) -> dict[str, TrackRecord]:
        by_series = enumerate(zip(self._counts.names, predictions, strict=True))
        return {name: record_of(self._counts, series, steps, rows) for series, (name, rows) in by_series}

    def _looked_up(self, made: Mapping[str, Predictions], steps: Sequence[int]) -> Floats:
        """As `one_step_predictions` gives them, with NaN for those that were not made."""
        counts, found = self._counts, np.full((len(self._counts.names), len(steps), 4), np.nan)
        rows = {counts.timeline.labels[step]: row for row, step in enumerate(steps)}
        for series, name in enumerate(counts.names):
            if each := made.get(name):
                for time, *figures in zip(each.times, each.predicted, each.lower, each.upper, each.naive, strict=True):
                    if time in rows:
                        found[series, rows[time]] = figures
        return found

    def _predicted(self, indices: Sequence[int], method: ForecastMethod) -> Floats:
        timeline, quiet = self._counts.timeline, Context(0)
        likelihood = self._likelihood or prepared(self._request, self._before(indices[0]), quiet)
        point, steps = likelihood.point_at(self.estimates), timeline.reported[indices].tolist()
        # A filter looks only backwards, so one pass serves all, unless the counts that it read have changed since.
        passes = [(self._counts, steps)]
        if self._counts.is_revised:
            stood = zip(map(self._before, indices), steps, strict=True)
            passes = [(then.extended_to(timeline.first(step + 1)), [step]) for then, step in stood]
        return np.hstack(
            [one_step_predictions(carried(likelihood, c, quiet), point, c, at, method) for c, at in passes]
        )

    def _before(self, index: int) -> Counts:
        """As they stood when the observation before this one was as fresh as the last is now."""
        timeline, dates = self._counts.timeline, self._data.report_days
        days_later = dates[1] + 1 - int(timeline.day_numbers[-1]) if dates else 0
        return read_counts(self._data.up_to(index - 1, timeline, days_later), self._request.build_model(), Context(0))
