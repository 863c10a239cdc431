"""Counts on a calendar, and their alerts without a model."""

from datetime import date

import numpy as np
from scipy.stats import poisson

from models.alerts.assessment import assess
from models.alerts.seasons import Seasons
from models.periods import Period
from models.schema.alert import AlertSettings
from models.schema.forecast import LEVELS


def on_calendar(counts, cadence="weekly", start="2018-01-01", ahead=0):
    periods = [Period.starting(date.fromisoformat(start), cadence)]
    while len(periods) < len(counts) + ahead:
        periods.append(periods[-1].following())
    return Seasons(periods, np.array(counts, dtype=float))


def alert_of(counts, coming=(), filling=(), cadence="weekly", completeness=None, population=None, **settings):
    """`filling` and `coming` are the means of Poisson counts."""
    means = enumerate([*filling, *coming], start=len(counts) - len(filling))
    quantiles = {step: poisson.ppf(LEVELS, mean) for step, mean in means}
    seasons = on_calendar(counts, cadence, ahead=len(coming))
    return assess(seasons, quantiles, AlertSettings(**settings), population, completeness)
