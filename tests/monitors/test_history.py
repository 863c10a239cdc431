from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.errors import InvalidRequest
from service.monitors import misfits
from service.monitors.history import History
from service.monitors.snapshot import Snapshot
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.reader import read_counts
from tests.support.monitors import snapshot, steady, table, week


def reports(history, place):
    """As (week, week of the report, count)."""
    rows = history.reports()
    own = rows[rows["place"] == history.names.index(place)]
    return [
        ((row["period"] - week(0).toordinal()) // 7, (row["day"] - week(0).toordinal()) // 7, row["value"])
        for row in own
    ]


def weekly(counts, as_of, first=0, **options):
    return snapshot(table(counts, first, **options), week(as_of), cadence="weekly", week_start="monday")


def test_whole_files_and_files_of_the_latest_weeks_make_one_history():
    first = weekly({"Aru": [5, 6, 2], "Bima": [1, 0, 0]}, 3)
    whole = History([first, weekly({"Aru": [5, 4, 7, 3], "Bima": [1, 0, 2, 0]}, 4)])
    latest = History([first, weekly({"ARU": [4, 7, 3], "Bima": [None, 2, 0]}, 4, first=1)])
    assert reports(whole, "Aru") == [(0, 3, 5), (1, 3, 6), (1, 4, -2), (2, 3, 2), (2, 4, 5), (3, 4, 3)]
    assert reports(whole, "Bima") == [(0, 3, 1), (1, 3, 0), (2, 3, 0), (2, 4, 2), (3, 4, 0)]
    assert latest.names == whole.names
    assert (latest.reports() == whole.reports()).all()


def test_a_correction_on_the_same_date_is_no_late_report():
    history = History([weekly({"Aru": [5, 60]}, 2), weekly({"Aru": [5, 6]}, 2)])
    assert reports(history, "Aru") == [(0, 2, 5), (1, 2, 6)]


def test_a_new_places_past_arrives_as_the_others_did_and_so_teaches_no_delay():
    files = [{"Aru": [10, 5]}, {"Aru": [10, 10, 5]}, {"Aru": [10, 10, 10, 5], "Bima": [40, 40, 40, 20]}]
    history = History(weekly(counts, 2 + index) for index, counts in enumerate(files))
    assert reports(history, "Bima") == [(period, day, 4 * count) for period, day, count in reports(history, "Aru")]


def test_a_renamed_place_is_known_by_its_code_and_a_namesake_is_another_place():
    def file(rows, day):
        lines = (f"{row},{week(index)},4\n" for row in rows for index in range(3))
        return snapshot(f"province,district,district_code,week,cases\n{''.join(lines)}".encode(), week(day))

    first = file(["East,Kota,3501", "East,Aru,3502", "West,Bima,3201", "West,Dompu,3202"], 3)
    second = file(["East,Kab. Aru,3502", "East,Ende,3503", "West,Kota,3203", "West,Bima,3201"], 4)
    names = History([first, second]).names
    assert len(names) == len(set(names)) == 6
    assert "Kab. Aru" not in names


def test_a_file_with_dates_of_report_brings_its_own_history_and_is_cut_at_its_date():
    rows = [(0, 1, 4), (0, 2, 3), (1, 2, 5), (1, 3, 6), (2, 3, 1), (2, 4, 9)]
    content = "week,report_date,cases\n" + "".join(f"{week(a)},{week(b)},{count}\n" for a, b, count in rows)
    early, late = (snapshot(content.encode(), week(day), snapshots=False) for day in (3, 4))
    assert reports(History([early]), "all") == rows[:-1]
    assert reports(History([early, late]), "all") == rows
    plain = snapshot(f"week,cases\n{week(0)},7\n{week(1)},11\n{week(2)},12\n".encode(), week(5))
    assert reports(History([late, plain]), "all") == [*rows, (2, 5, 2)]


def test_a_column_that_the_request_reads_is_merged_too():
    def file(first, rain):
        content = "week,cases,Rain mm,wind\n" + "".join(
            f"{week(first + i)},{5 - i},{mm},2.5\n" for i, mm in enumerate(rain)
        )
        counts = read_counts(content.encode(), Hints(), FileLimits())
        return Snapshot.of(counts, week(first + 3), None, ["rain_mm"])

    counts = History([file(0, [1.5, 2.5, 0.5]), file(2, [3.5, 4.5, 1.5])]).counts(2)
    assert (counts.reading.columns.numeric, counts.others.tolist()) == (["Rain mm"], [[[1.5, 2.5, 3.5, 4.5, 1.5]]])


COUNTS = st.lists(st.none() | st.integers(0, 40), min_size=3, max_size=3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.dictionaries(st.sampled_from(["Bima", "Dompu"]), COUNTS)),
        min_size=1,
        max_size=4,
    )
)
def test_the_reports_add_up_to_the_last_word_on_each_count(files):
    history, expected, first = History(), {}, 0
    for later, counts in files:
        first, counts = first + later, {"Aru": [3, 1, 2]} | counts
        history.add(snapshot(table(counts, first), week(first + 3), place=["district"], cumulative=False))
        expected |= {(p, first + i): n for p, own in counts.items() for i, n in enumerate(own) if n is not None}
    found = {}
    for place in history.names:
        for period, day, count in reports(history, place):
            assert day >= period
            found[place, period] = found.get((place, period), 0) + count
    assert found == expected
    assert np.nansum(history.values) == sum(expected.values())


HELD = {"Aru": steady(40), "Bima": steady(40, 20), "Dompu": steady(40, 9)}
MONTHLY = b"district,month,cases\nAru,2019-08,200\nAru,2019-09,210\nBima,2019-08,80\nBima,2019-09,70\n"
SUNDAYS = b"district,week,cases\nAru,2019-10-06,50\nAru,2019-10-13,51\nBima,2019-10-06,20\nBima,2019-10-13,22\n"


def check(content, on_misfit="refuse", **hints):
    held = snapshot(table(HELD), week(40), filename="dbd_w40.csv")
    misfits.check(History([held]), snapshot(content, week(42), **hints), on_misfit)


@pytest.mark.parametrize(
    ("content", "hints", "reason"),
    [
        (MONTHLY, {}, "are monthly, and the monitor's are weekly"),
        (SUNDAYS, {}, "from Sunday"),
        (table(HELD, heading="malaria"), {}, "about malaria"),
        (table(HELD), {"filename": "Malaria minggu 41.csv"}, "about malaria"),
        (table({name: [1, 2] for name in HELD}, 40, heading="deaths"), {}, "counts 'deaths'"),
        (table({f"Kab. {name}": counts for name, counts in HELD.items()}), {}, "renamed"),
        (table({name: [2 * n for n in counts] for name, counts in HELD.items()}), {}, "wholesale"),
        (table({name: [n // 4 for n in counts[-4:]] for name, counts in HELD.items()}, 36), {}, "fall to"),
    ],
    ids=range(8),
)
def test_a_file_that_does_not_fit_is_refused_with_the_reason(content, hints, reason):
    with pytest.raises(misfits.Misfit, match=reason):
        check(content, **hints)
    check(content, "restart", **hints)


@pytest.mark.parametrize(
    "content",
    [
        table(HELD, heading="kasus"),
        table({name: [*counts[:-3], *(5 * n for n in counts[-3:]), 300] for name, counts in HELD.items()}),
        table({"Aru": [*HELD["Aru"][-2:], 48], "Ende": [3, 4, 5]}, 38),
        table(HELD | {"Dompu": [3 * n for n in HELD["Dompu"]]}),
    ],
    ids=["another heading", "a surge of late reports", "some places", "one place restated"],
)
def test_ordinary_files_fit(content):
    assert check(content) is None


def test_counts_from_after_the_date_are_refused_and_a_forms_blank_future_is_left_out():
    with pytest.raises(InvalidRequest, match="after 2019-01-15"):
        snapshot(table({"Aru": [4, 5, 6]}), date(2019, 1, 15))
    assert snapshot(table({"Aru": [4, 5, 0, 0]}), date(2019, 1, 15)).values.tolist() == [[4, 5]]
