"""Made-up counts, shaped like a national file of districts."""

from datetime import date, timedelta

import numpy as np


def district_table(places, months, seed=0):
    """CSV in shuffled order. Each place has its own size, season and slow swings."""
    generator = np.random.default_rng(seed)
    people = np.exp(generator.normal(12.7, 0.9, (places, 1))).round()
    season = 0.8 * np.cos(2 * np.pi * (np.arange(months) / 12 - generator.normal(0.1, 0.08, (places, 1))))
    swings = np.zeros((places, months))
    for month in range(1, months):
        swings[:, month] = 0.85 * swings[:, month - 1] + generator.normal(0, 0.25, places)
    cases = generator.negative_binomial(20, 20 / (20 + people * 5e-5 * np.exp(season + swings)))
    rows = [
        f"Region {place % 38},District {place},{people[place, 0]:.0f},{2015 + month // 12}-{month % 12 + 1:02},{count}"
        for (place, month), count in np.ndenumerate(cases)
    ]
    generator.shuffle(rows)
    return "\n".join(["province,district,population,month,cases", *rows]).encode(), int(cases.sum())


def report_table(places, weeks=125, delays=8, seed=0):
    """CSV in shuffled order, with a row for what arrived of each place's week in each later week."""
    generator = np.random.default_rng(seed)
    cases = 1 + generator.poisson(40 * 0.6 ** np.arange(delays), (places, weeks, delays))
    days = [date(2020, 1, 6) + timedelta(weeks=week) for week in range(weeks + delays + 1)]
    rows = [
        f"District {place},{days[week]},{days[week + 1 + delay]},{count}"
        for (place, week, delay), count in np.ndenumerate(cases)
    ]
    generator.shuffle(rows)
    return "\n".join(["district,week,reported,cases", *rows]).encode(), int(cases.sum())
