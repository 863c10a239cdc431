"""Made-up reporting histories, with known delays."""

from datetime import date, timedelta

import numpy as np

FIRST = date(2020, 1, 6)


def day(number):
    return (FIRST + timedelta(days=int(number))).isoformat()


def delayed(finals, shares, days_apart=7, seed=0):
    """(period, report date, count). `shares` is the chance of each delay, or a function from a period to those."""
    random, rows = np.random.default_rng(seed), []
    for period, final in enumerate(finals):
        counts = random.multinomial(final, shares(period) if callable(shares) else shares)
        rows += [(period * days_apart, (period + lag) * days_apart, int(n)) for lag, n in enumerate(counts) if n]
    return rows


def as_lists(rows):
    return {
        "times": [day(row[0]) for row in rows],
        "reported": [day(row[1]) for row in rows],
        "values": [row[2] for row in rows],
    }


def observed(rows, periods, days_apart=7, as_of=None, **reports):
    """By default, as they stood on the last day of the last period."""
    return {
        "times": [day(period * days_apart) for period in range(periods)],
        "as_of": day(periods * days_apart - 1 if as_of is None else as_of),
        "series": [{"reports": as_lists(rows) | reports}],
    }
