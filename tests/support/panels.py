"""Made-up places that share a season and their epidemics, and whose rain raises the next month's cases."""

import numpy as np
from scipy.signal import lfilter


def made_up(places=6, months=60, seed=0, rain_effect=0.5):
    """The months, and counts and rainfall as places by months."""
    random = np.random.default_rng(seed)
    rain = random.normal(size=(places, months))
    shocks = 0.15 * random.normal(size=(places, months)) + 0.2 * random.normal(size=months)
    logged = 4 + np.sin(2 * np.pi * np.arange(months) / 12) + lfilter([1], [1, -0.6], shocks)
    logged[:, 1:] += rain_effect * rain[:, :-1]
    times = [f"{2015 + month // 12}-{month % 12 + 1:02}" for month in range(months)]
    return times, random.poisson(np.exp(logged)).astype(float), (100 + 20 * rain).round(1)


def as_csv(times, counts, rain, header="month,district,cases,rainfall"):
    lines = (
        f"{time},{'ABCDEFGH'[place]}ton,{'' if np.isnan(count) else int(count)},{wet}"
        for place, row in enumerate(zip(counts, rain, strict=True))
        for time, count, wet in zip(times, *row, strict=True)
    )
    return "\n".join([header, *lines]).encode()
