"""What a monitor keeps of a result for its record."""

from typing import Any

import numpy as np

from models.forecasting.baseline import baseline_forecast
from models.tuning import SETTLED


def issued_forecast(result: dict[str, Any]) -> dict[str, Any] | None:
    """Beside the baseline that a backtest would set against it, which starts from the last count that had settled."""
    if not result.get("forecast"):
        return None
    name, forecast = next(iter(result["forecast"].items()))
    nowcast = result["nowcast"].get(name, {"times": [], "completeness": [], "quantiles": []})
    shares = dict(zip(nowcast["times"], nowcast["completeness"], strict=True))
    settled = np.array([abs(1 - (shares.get(time, 1.0) or 0.0)) <= 1 - SETTLED for time in result["times"]])
    unsettled = int(np.argmax(settled[::-1]))
    past = np.array(result["series"][name]["observed"], dtype=float)[: len(settled) - unsettled]
    random = np.random.default_rng(result["provenance"]["seed"])
    return {
        "times": forecast["times"],
        "quantiles": np.ravel(forecast["quantiles"]).astype(float),
        "baseline": baseline_forecast(past, unsettled + len(forecast["times"]), random)[unsettled:].ravel(),
        "settled": result["times"][-1 - unsettled],
        # What the counts that were still filling could plausibly come to.
        "ceilings": {time: row[-1] for time, row in zip(nowcast["times"], nowcast["quantiles"], strict=True)},
    }
