import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.analyses import analyse, codes
from tests.support.counts import dated, estimate, quantiles, seasonal_counts
from tests.support.reports import as_lists, day, delayed, observed

SHARES = [0.1, 0.3, 0.3, 0.2, 0.1]
FINALS = seasonal_counts(70)
ROWS = delayed(FINALS, SHARES)
ANSWER = ("nowcast", "forecast", "samples", "rt", "track_record", "findings", "warnings")


def answer(observations, **fields):
    return estimate("dengue", observations, **{"forecast": {}, "seed": None} | fields)


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.integers(20, 60), st.integers(-6, 9), st.integers(-3, 50))
def test_nothing_reported_after_as_of_changes_an_answer(periods, days_later, factor):
    as_of = 7 * periods - 1 + days_later
    known = [row for row in ROWS if row[1] <= as_of]
    later = [(period, reported, factor * count) for period, reported, count in ROWS if reported > as_of]
    one, other = (answer(observed(rows, periods, as_of=as_of, peers=as_lists(rows))) for rows in (known, known + later))
    assert [one[key] for key in ANSWER] == [other[key] for key in ANSWER]


def test_a_backtest_replays_history_as_it_stood_and_scores_the_nowcast():
    result = analyse("backtest", "dengue", observations=observed(ROWS, 70), origins=[45, 58, 67])
    for past in result["forecasts"]:
        stood = [row for row in ROWS if row[1] < 7 * (past["origin"] + 1)]
        then = answer(observed(stood, past["origin"] + 1))
        assert past["quantiles"] == then["forecast"]["cases"]["quantiles"]
        assert past["nowcast"]["quantiles"] == then["nowcast"]["cases"]["quantiles"][-4:]
    assert result["forecasts"][0]["observed"] == FINALS[46:50]
    assert result["forecasts"][0]["nowcast"]["observed"] == FINALS[42:46]
    assert result["forecasts"][2]["observed"] == [None] * 4
    assert result["scores"]["nowcast"]["relative_wis"] < 0.2
    assert "backtest_nowcast" in codes(result["findings"])


def test_the_track_record_of_revised_counts_uses_what_had_arrived():
    first = answer(observed(ROWS, 60))["track_record"]["cases"]
    changed = [(period, reported, count * (3 if reported >= 7 * 50 else 1)) for period, reported, count in ROWS]
    second, through = answer(observed(changed, 60))["track_record"]["cases"], first["times"].index(day(7 * 50)) + 1
    shared = [time for time in first["times"][:through] if time in second["times"]]
    assert len(shared) >= 3
    for time in shared:
        one, other = (each["predicted"][each["times"].index(time)] for each in (first, second))
        assert one == pytest.approx(other, rel=0.02)


def test_intervals_of_nowcasts_and_of_their_sums_hold_the_truth():
    held, sums = [], []
    for seed in range(16):
        finals = np.random.default_rng(seed).negative_binomial(40, 40 / (40 + np.array(seasonal_counts(40 + seed))))
        result = answer(observed(delayed(finals, SHARES, seed=seed), len(finals)), forecast=None)
        lower, upper = np.array(result["nowcast"]["cases"]["quantiles"])[-4:, [1, 21]].T
        held += ((lower <= finals[-4:]) & (finals[-4:] <= upper)).tolist()
        drawn = np.array(result["samples"]["cases"]["values"])[:, -4:].sum(axis=1)
        sums.append((finals[-4:].sum() - drawn.mean()) / drawn.std())
    assert np.mean(held) >= 0.88
    assert 0.5 < np.sqrt(np.mean(np.square(sums))) < 1.4


def test_samples_agree_with_the_quantiles_and_move_together():
    result = answer(observed(ROWS, 60))
    nowcast, samples = result["nowcast"]["cases"], result["samples"]["cases"]
    assert samples["times"] == nowcast["times"] + result["forecast"]["cases"]["times"]
    published = np.vstack([nowcast["quantiles"], quantiles(result)])[:, [6, 11, 16]]
    assert pytest.approx(published, rel=0.04) == np.quantile(samples["values"], [0.25, 0.5, 0.75], axis=0).T
    assert np.corrcoef(np.array(samples["values"])[:, -2:].T)[0, 1] > 0.4
    assert (np.array(nowcast["quantiles"])[:, 0] >= nowcast["reported"]).all()


@pytest.mark.parametrize(("share", "so_far"), [(0.03, 0), (0.03, 2), (0.01, 30), (None, 20)])
def test_a_sliver_of_a_count_does_not_overrule_the_trend(share, so_far):
    growth = (30 * 1.1 ** np.arange(21)).round().tolist()
    result = answer(dated([*growth[:-1], so_far], completeness=[share]), population=1e7)
    assert result["findings"][0]["code"] == "trend_growing"
    assert result["nowcast"]["cases"]["quantiles"][-1][11] == pytest.approx(growth[-1], rel=0.15)


@pytest.mark.parametrize("share", [0.5, None])
def test_a_jump_in_an_unfinished_count_leaves_more_to_come(share):
    result = answer(dated([*FINALS[:59], 3 * FINALS[59]], completeness=[share]))
    _, median, upper = np.array(result["nowcast"]["cases"]["quantiles"])[-1, [1, 11, 21]] / (3 * FINALS[59])
    assert median > (1.5 if share else 1.1)
    assert upper > 1 / (share or 0.7)
    assert quantiles(result)[0, 11] > 1.2 * quantiles(answer(dated([*FINALS[:59], None])))[0, 11]


@pytest.mark.parametrize("factor", [0.9, 1.0, 1.1])
def test_a_count_of_unknown_completeness_is_seldom_taken_for_the_final_one(factor):
    so_far = round(factor * FINALS[59])
    result = answer(dated([*FINALS[:59], so_far], completeness=[None]))
    assert result["nowcast"]["cases"]["quantiles"][-1][3] > so_far


def test_a_low_count_of_unknown_completeness_is_only_a_floor():
    floor, gap = (answer(dated([*FINALS[:59], last], completeness=[None]), seed=1) for last in (FINALS[59] // 2, None))
    assert floor["forecast"] == gap["forecast"]


def test_the_answer_says_how_complete_it_took_the_last_count_to_be():
    plain, stated = (answer(dated(FINALS[:30], **fields))["findings"] for fields in ({}, {"completeness": [0.9, 0.5]}))
    assert codes(plain) - codes(stated) == {"latest_taken_as_complete"}
    assert [note["values"]["percent"] for note in stated if note["code"] == "nowcast_latest"] == [50]


def test_the_service_exports_and_shows_the_nowcast(embedded):
    job, result = embedded.run({"model": "dengue", "observations": observed(ROWS, 60), "forecast": {}})
    nowcast = result["nowcast"]["cases"]

    def get(path, **query):
        return embedded.client.get(f"/v1/jobs/{job['id']}/{path}", params=query)

    assert get("forecast").json()["forecasts"][0]["nowcast"] == nowcast
    assert get("forecast", format="samples").json()["samples"][0]["values"] == result["samples"]["cases"]["values"]
    plain, longer = (get("forecast", format="csv", nowcast=each).text.splitlines() for each in (False, True))
    assert (len(plain), len(longer)) == (5, 5 + len(nowcast["times"]))
    horizons = {line.split(",")[2] for line in get("forecast", format="hubverse", nowcast=True).text.splitlines()[1:]}
    assert {"-1", "0", "3"} <= horizons
    assert "nowcast" in get("trajectories", format="csv").text
    assert "Expected in the end" in get("report").text
    assert "Prakiraan jumlah akhir" in get("report", lang="id").text


def test_unfinished_counts_are_not_scored_as_errors():
    metrics = answer(dated([*FINALS[:30], 40, 2], completeness=[0.5, 0.01]))["metrics"]["cases"]
    assert metrics["one_step"]["n"] == 29
    assert metrics["naive"]["mae"] == pytest.approx(np.abs(np.diff(FINALS[:30])).mean())
