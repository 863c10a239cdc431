"""Made-up counts, and automatic estimates of them in this process."""

from datetime import date, timedelta

import numpy as np

from tests.support.analyses import analyse


def dated(values, days_apart=7, **series):
    times = [(date(2020, 1, 6) + timedelta(days=days_apart * index)).isoformat() for index in range(len(values))]
    return {"times": times, "series": [{"of": "cases", "values": list(values)} | series]}


def seasonal_counts(weeks, level=200.0, seed=0):
    means = level * np.exp(np.sin(2 * np.pi * np.arange(weeks) / 52.18))
    return np.random.default_rng(seed).poisson(means).tolist()


def estimate(model, observations, **fields):
    return analyse("estimate", model, observations=observations, **{"seed": 1} | fields)


def quantiles(result, name="cases"):
    return np.array(result["forecast"][name]["quantiles"])
