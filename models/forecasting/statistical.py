"""Simple statistical forecasts of log(1 + count), to blend with the model's."""

import numpy as np
from scipy.special import stdtrit

from models.engine.jit import Floats
from models.schema.forecast import LEVELS


def seasonal_autoregression(past: Floats, days: Floats, horizon: int) -> Floats | None:
    step = float(np.median(np.diff(days)))
    lags = 8 if step < 2 else 3
    known = ~np.isnan(past)
    if known.sum() < 36:
        return None
    z = np.interp(np.arange(len(past)), np.flatnonzero(known), np.log1p(past[known]))
    phase = 2 * np.pi * (days[1:] + days[:-1]) / 2 / 365.25
    waves = [f(k * phase) for k in (1, 2) for f in (np.cos, np.sin)] if days[len(past)] > 700 else []
    fixed = np.column_stack([np.ones(len(phase)), *waves])
    n = len(z)
    design = np.column_stack([*(z[lags - k : n - k] for k in range(1, lags + 1)), fixed[lags:n]])[known[lags:]]
    target = z[lags:][known[lags:]]
    fit = np.linalg.solve(design.T @ design + 1e-3 * np.eye(design.shape[1]), design.T @ target)
    sd = np.sqrt(np.mean((target - design @ fit) ** 2))
    path, weights = list(z), [0.0] * (lags - 1) + [1.0]
    for ahead in range(horizon):
        path.append(fit[:lags] @ path[: -lags - 1 : -1] + fit[lags:] @ fixed[n + ahead])
        weights.append(fit[:lags] @ weights[: -lags - 1 : -1])
    spread = sd * np.sqrt(np.cumsum(np.square(weights[lags - 1 : -1])))
    return np.maximum(np.array(path[n:])[:, None] + spread[:, None] * stdtrit(8, LEVELS) * 0.9, 0)


MEMBERS = {"seasonal_autoregression": seasonal_autoregression}
