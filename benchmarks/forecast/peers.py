"""Two forecasters of log(1 + count), as a competent user would write them. Each gives origins by steps by levels."""

import warnings

import numpy as np
from scipy.special import ndtri

from benchmarks.forecast.series import Series
from models.schema.forecast import LEVELS

_FITS = 4
_YEAR = {"daily": 365.25, "weekly": 365.25 / 7, "monthly": 12.0}
# Exponential smoothing cannot carry a season of 52 terms.
_ETS_SEASON = {"daily": 7, "weekly": 1, "monthly": 12}


def _logged(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, np.log1p(values[known]))


def auto_ets(series: Series) -> np.ndarray:
    from statsforecast.models import AutoETS

    widths = [round(100 - 200 * level) for level in LEVELS if level < 0.5]
    columns = [*(f"lo-{width}" for width in widths), "mean", *(f"hi-{width}" for width in reversed(widths))]
    forecasts, between_fits = [], -(-len(series.origins) // _FITS)
    with warnings.catch_warnings(action="ignore"):
        for index, origin in enumerate(series.origins):
            past = _logged(series.values[: origin + 1])
            if index % between_fits == 0:
                # Additive forms only: on the log scale a zero count is zero, which the others cannot take.
                season = _ETS_SEASON[series.cadence]
                fitted = AutoETS(season_length=season, model="AZZ" if season > 1 else "AZN").fit(past)
            found = fitted.forward(past, series.horizon, level=widths)
            forecasts.append(np.column_stack([found[column] for column in columns]))
    return np.maximum(np.expm1(forecasts), 0.0)


def seasonal_autoregression(series: Series) -> np.ndarray:
    """Three lags, or eight if daily, and two yearly harmonics, by least squares at every origin."""
    lags, horizon = 8 if series.cadence == "daily" else 3, series.horizon
    phase = 2 * np.pi * np.arange(len(series.values)) / _YEAR[series.cadence]
    waves = np.column_stack([np.ones(len(phase)), *(wave(k * phase) for k in (1, 2) for wave in (np.cos, np.sin))])
    forecasts = []
    for origin in series.origins:
        path, known = list(_logged(series.values[: origin + 1])), origin + 1
        # A season is fitted only once a whole year has been seen.
        fixed = waves if known > _YEAR[series.cadence] else waves[:, :1]
        design = np.column_stack([*(path[lags - k : known - k] for k in range(1, lags + 1)), fixed[lags:known]])
        weights = np.linalg.lstsq(design, path[lags:])[0]
        sd = np.std(path[lags:] - design @ weights, ddof=len(weights))
        impulse = [0.0] * (lags - 1) + [1.0]
        for step in range(horizon):
            path.append(weights[:lags] @ path[: -lags - 1 : -1] + weights[lags:] @ fixed[known + step])
            impulse.append(weights[:lags] @ impulse[: -lags - 1 : -1])
        spread = sd * np.sqrt(np.cumsum(np.square(impulse[lags - 1 : -1])))
        forecasts.append(np.array(path[known:])[:, None] + spread[:, None] * ndtri(LEVELS))
    return np.maximum(np.expm1(forecasts), 0.0)
