import numpy as np
import pytest
from scipy.stats import t

from models.errors import InvalidRequest
from models.schema.forecast import LOWER, MEDIAN, UPPER
from tests.support.analyses import analyse
from tests.support.panels import made_up

# Lowest in October and highest in April, so seasons begin at months 9, 21 and so on.
TIMES, [COUNTS], _ = made_up(places=1, months=93, rain_effect=0)
COUNTS = (COUNTS * np.exp(np.sin(2 * np.pi * np.arange(93) / 12))).round()


def run(request):
    return analyse(**{"kind": "estimate"} | request)


def request(months, **fields):
    observations = {"times": TIMES[:months], "series": [{"values": COUNTS[:months].tolist()}]}
    return {"model": "dengue", "observations": observations, "forecast": {"season": True}} | fields


def test_late_in_the_season_the_outlook_is_what_was_seen_and_the_forecast():
    result = run(request(92))
    outlook, seen, [coming, *_] = result["season"], COUNTS[81:92], result["forecast"]["cases"]["quantiles"]
    assert (outlook["times"][0], outlook["elapsed"], outlook["past_seasons"]) == ("2021-10-01", 11, 6)
    assert set(outlook["peak_time"]["quantiles"]) == {seen.argmax()}
    assert np.subtract(outlook["total"]["quantiles"], seen.sum()) == pytest.approx(coming, rel=0.02, abs=1)
    assert "season_peaked" in {note["code"] for note in result["findings"]}


def test_early_on_it_gives_the_earlier_seasons_prediction_interval():
    result = run(request(81))
    logged = np.log1p(COUNTS[9:81].reshape(6, 12).sum(axis=1))
    expected = np.expm1(t.interval(0.95, 5, logged.mean(), logged.std(ddof=1) * np.sqrt(7 / 6)))
    assert np.take(result["season"]["total"]["past"], [LOWER, UPPER]) == pytest.approx(expected, abs=1)


def test_a_backtest_sets_each_outlook_beside_its_season():
    early, late = (each["season"] for each in run(request(93, kind="backtest", origins=[30, 85]))["forecasts"])
    assert early is None
    assert late["total"]["observed"] == COUNTS[81:].sum()
    assert late["total"]["quantiles"][MEDIAN] == run(request(86))["season"]["total"]["quantiles"][MEDIAN]


def test_it_needs_a_calendar():
    with pytest.raises(InvalidRequest, match="weekly or monthly"):
        run(request(3, observations={"times": [1, 2, 3], "series": [{"values": [1, 2, 3]}]}))
