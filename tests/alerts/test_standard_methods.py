"""Against runs of R's surveillance and epiCo, and against sums that can be done by hand."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import nbinom

from models.alerts.farrington import expectation, farrington
from models.alerts.thresholds import count_to_pass, limits_of
from models.schema.alert import AlertSettings
from tests.support.alerts import on_calendar

REFERENCES = Path(__file__).parents[3] / "shared" / "data" / "alerts"
needs_references = pytest.mark.skipif(not REFERENCES.is_dir(), reason="The reference runs are other people's data.")


def reference(name):
    return list(csv.DictReader((REFERENCES / name).read_text().splitlines()))


@needs_references
@pytest.mark.parametrize(("method", "prefix"), [("quartile", "median"), ("endemic_channel", "geometric")])
def test_a_channel_equals_epicos(method, prefix):
    rows = reference("endemic_channel.csv")
    counts = [float(row[f"cases_{year}"]) for year in range(2016, 2021) for row in rows]
    # 2020 has a 53rd week, which must not shift the others.
    seasons = on_calendar([*counts, 1e6], start="2016-01-04", ahead=52)
    found = limits_of(seasons, range(261, 261 + 52), AlertSettings(method=method), "season")
    expected = [[float(row[f"{prefix}_{part}"]) for part in ("central", "lower", "upper", "upper")] for row in rows]
    # The reference is given to four decimals, and its limits differ either way in the sixth digit.
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)


@needs_references
@pytest.mark.parametrize("series", ["salmonella_agona", "dengue_san_juan"])
def test_farrington_equals_surveillances(series):
    rows = [row for row in reference("farrington.csv") if row["series"] == series]
    seasons = on_calendar([float(row["observed"]) for row in rows])
    steps = [step for step, row in enumerate(rows) if row["noufaily_phi"]]
    assert len(steps) > 100
    for step in steps:
        row, limits = rows[step], farrington(seasons, step, 4, 3, 0.05)
        assert expectation(seasons, step, 4, 3).dispersion == pytest.approx(float(row["noufaily_phi"]), rel=1e-3)
        if row["noufaily_upper"]:
            assert limits.usual == pytest.approx(float(row["noufaily_expected"]), rel=1e-3, abs=1e-4)
            assert limits.threshold == float(row["noufaily_upper"])
        bar = count_to_pass(seasons, step, AlertSettings(method="farrington"), limits.threshold)
        assert (seasons.counts[step] > bar) == (row["noufaily_alarm"] == "1")


def test_farringtons_threshold_is_the_negative_binomials_quantile():
    seasons = on_calendar(np.random.default_rng(0).negative_binomial(5, 0.1, 300))
    mean, dispersion = expectation(seasons, 299, 5, 3)
    assert (mean, dispersion) == pytest.approx((45, 10), rel=0.25)
    assert farrington(seasons, 299, 5, 3, 0.01).threshold == nbinom.ppf(0.99, mean / (dispersion - 1), 1 / dispersion)


def test_the_mean_plus_deviations_of_the_same_month_skips_a_missing_year():
    counts = np.ones(49)
    counts[[0, 12, 24, 36]] = 10, np.nan, 20, 30
    [limits] = limits_of(on_calendar(counts, "monthly", "2018-03-01"), [48], AlertSettings(method="mean_sd"), "season")
    assert (limits.usual, limits.threshold) == (20, 40)
