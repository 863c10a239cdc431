"""Half a year of Puerto Rico's dengue reports, as the plain weekly files that an office would have sent."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.forecast.series import DATA
from benchmarks.nowcast.reports import History
from models import runner
from models.forecasting.scoring import weighted_interval_score
from tests.support.monitors import Monitor

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="The reports are other people's data, and are not shipped.")

FIRST_MONDAY, WEEKS, YEARS = date(2007, 5, 7), 26, 5
LEARNING, COMPARED = 6, 4


@pytest.fixture(scope="module")
def reports():
    return History.read("dengue_puerto_rico", "dengue", 7)["Puerto Rico"]


@pytest.fixture(scope="module")
def replay(embedded, reports):
    """The monitor, and for each week its counts, its result and its changes."""
    monitor, weeks = Monitor(embedded), []
    for index in range(WEEKS):
        monday = FIRST_MONDAY + timedelta(weeks=index)
        times = [time for time in reports.times if str(FIRST_MONDAY.year - YEARS) < time <= str(monday)]
        arrived = Counter()
        for time, reported, count in reports.rows:
            arrived[time] += count * (reported <= str(monday))
        file = "week,cases\n" + "".join(f"{time},{arrived[time]}\n" for time in times)
        run = monitor.send(file.encode(), monday + timedelta(days=6))
        counts = {time: arrived[time] for time in times}
        weeks.append((run["as_of"], counts, monitor.of_place(run, "all"), monitor.get()["changes"]))
    return monitor, weeks


def test_its_nowcasts_are_as_good_as_those_from_the_reports_themselves(replay, reports):
    finals, errors, held = dict(zip(reports.times, reports.finals, strict=True)), [], []
    for as_of, counts, result, _ in replay[1][LEARNING:]:
        times = list(counts)
        direct = runner.run(reports.request(times, as_of)).result
        # A period that a nowcast leaves out is taken as it stands.
        as_they_stand = [[counts[time]] * 23 for time in times[-COMPARED:]]
        made = np.array(
            [(as_they_stand + each["nowcast"]["cases"]["quantiles"])[-COMPARED:] for each in (result, direct)]
        )
        truth, stood = (np.array([each[time] for time in times[-COMPARED:]]) for each in (finals, counts))
        errors.append([*weighted_interval_score(made, truth).mean(axis=1), np.abs(truth - stood).mean()])
        held.append(((made[..., 1] <= truth) & (truth <= made[..., -2])).mean(axis=1))
    (ours, direct, at_face_value), (our_cover, direct_cover) = np.mean(errors, axis=0), np.mean(held, axis=0)
    print(f"WIS {ours:.1f}, {direct:.1f} and {at_face_value:.1f}; cover {our_cover:.2f} and {direct_cover:.2f}")
    assert ours < 1.1 * direct
    assert ours < at_face_value / 2
    assert our_cover > direct_cover - 0.05


def test_its_record_is_what_was_issued_and_is_what_its_trust_quotes(replay):
    monitor, weeks = replay
    record, (_, counts, last, _) = monitor.get("/record"), weeks[-1]
    issued = record["forecasts"][::-1]
    assert [each["quantiles"] for each in issued] == [week[2]["forecast"]["cases"]["quantiles"] for week in weeks]
    assert all(each["observed"] == [counts.get(time) for time in each["times"]] for each in issued)
    # The last two weeks are far from complete.
    assert not any(
        flag
        for each in issued
        for time, flag in zip(each["times"], each["settled"], strict=True)
        if time in list(counts)[-2:]
    )
    assert record["scores"]["n"] == sum(sum(each["settled"]) for each in issued) > 70
    assert record["scores"]["relative_wis"] < 1
    quoted, medians = last["track_record"]["cases"], {each["times"][0]: each["quantiles"][0][11] for each in issued}
    assert len(quoted["times"]) == record["scores"]["by_step"][0]["n"]
    assert quoted["predicted"] == [medians[time] for time in quoted["times"]]


def test_its_changes_follow_the_levels_and_leave_out_ordinary_late_reports(replay):
    weeks, was_on_alert, begun = replay[1], False, 0
    for index, (_, counts, result, changes) in enumerate(weeks):
        level = result["alert"]["cases"]["level"]
        is_on_alert = was_on_alert if level == "unknown" else level == "alert"
        assert (bool(changes["new_alerts"]), bool(changes["ended_alerts"])) == (
            is_on_alert > was_on_alert,
            is_on_alert < was_on_alert,
        )
        begun, was_on_alert = begun + len(changes["new_alerts"]), is_on_alert
        for revision in changes["revisions"]:
            assert (revision["before"], revision["after"]) == (
                weeks[index - 1][1][revision["time"]],
                counts[revision["time"]],
            )
    assert begun > 0
    assert sum(changes["revised"] for *_, changes in weeks[LEARNING:]) < (WEEKS - LEARNING) / 4
