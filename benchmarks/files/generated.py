"""Made-up counts, shaped like a national file of districts."""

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
