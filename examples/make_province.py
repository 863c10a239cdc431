"""Writes data/province_dengue_generated.csv: made up, with an outbreak, late reports and a silent district."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST_MONDAY, WEEKS, DATED_WEEKS = date(2021, 1, 4), 219, 30
ARRIVED_BY_WEEK = [0.55, 0.33, 0.12]
# Thousands of people, and how many times the usual its counts have come to over so many of the last weeks.
DISTRICTS = {
    "Harbour": (820, 5.0, 8),
    "Riverside": (410, 4.2, 6),
    "Old Town": (260, 3.2, 12),
    "Rice Plains": (530, 1.65, 4),
    "Market Cross": (350, 2.0, 5),
    "Highlands": (140, 1.0, 1),
    "Lakeside": (300, 1.0, 1),
    "North Coast": (460, 0.8, 6),
    "Plantation": (220, 1.0, 1),
    "Far Islands": (310, 1.0, 1),
}
SILENT, SILENT_WEEKS = "Far Islands", 3

random, weeks = np.random.default_rng(4), np.arange(WEEKS)
lines = [
    "Generated data: this province and its counts are made up",
    "district,population,week,report_date,dengue_cases",
]
for district, (thousands, factor, rising) in DISTRICTS.items():
    season = 0.6 * np.cos(2 * np.pi * (weeks - 8) / 52.18)
    wander = np.convolve(random.normal(0, 0.05, WEEKS + 7), np.ones(8), "valid")
    outbreak = np.log(factor) * np.clip((weeks - WEEKS + 1 + rising) / rising, 0, 1)
    counts = random.poisson(0.04 * thousands * np.exp(season + wander + outbreak))
    for week in range(WEEKS - SILENT_WEEKS * (district == SILENT)):
        # The history came in one lump, when the office began to keep the dates of reports.
        arrivals: dict[int, int] = {}
        for delay, count in enumerate(random.multinomial(counts[week], ARRIVED_BY_WEEK)):
            arrived = max(week + delay, WEEKS - DATED_WEEKS)
            arrivals[arrived] = arrivals.get(arrived, 0) + count
        start = FIRST_MONDAY + timedelta(weeks=week)
        lines += [
            f"{district},{1000 * thousands},{start},{FIRST_MONDAY + timedelta(weeks=arrived, days=6)},{count}"
            for arrived, count in arrivals.items()
            if arrived < WEEKS - SILENT_WEEKS * (district == SILENT)
        ]
Path(__file__).with_name("data").joinpath("province_dengue_generated.csv").write_text("\n".join(lines) + "\n")
