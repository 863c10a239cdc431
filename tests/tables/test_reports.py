"""Files with dates of report, and the jobs that are made of them. The tables are made up."""

import csv
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from models.errors import InvalidRequest
from models.schema.observations import DatasetReference
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.observations import Arrivals, written_observations
from service.tables.process import read_apart
from service.tables.reports import added
from tests.support.tables import REAL_FILES, needs_real_files, read, refusal

MONDAY = date(2024, 1, 1)


def day(number):
    return str(MONDAY + timedelta(days=int(number)))


def made_up_cases():
    random = np.random.default_rng(1)
    drawn = zip(random.choice(["Harbour", "Uplands"], 1500), random.integers(0, 40, 1500), strict=True)
    cases = [(str(place), int(onset), int(onset + random.geometric(0.4) - 1)) for place, onset in drawn]
    return [case for case in cases if case[2] < 40]


CASES = made_up_cases()


def line_list(header="district,onset,report_date", cases=CASES):
    return "\n".join([header, *(f"{place},{day(onset)},{day(report)}" for place, onset, report in cases)])


def new_reports(header="district,date,report_date,cases"):
    return "\n".join([header, *(f"{p},{day(o)},{day(r)},{n}" for (p, o, r), n in Counter(CASES).items())])


def snapshots(header="district,date,as_of,value"):
    rows = [header]
    for report in range(40):
        known = Counter((place, onset) for place, onset, arrived in CASES if arrived <= report)
        rows += [f"{place},{day(onset)},{day(report)},{count}" for (place, onset), count in known.items()]
    return "\n".join(rows)


def reports_of(got, place):
    reports = got.counts.reports[list(got.places).index(place)].tolist()
    return {(got.times[step], str(date.fromordinal(when))): value for step, when, value in reports}


def job_of(got, place, is_replayed=False, **reference):
    counts, reading = got.counts, got.reading
    own = counts.reports[list(got.places).index(place)]
    arrivals = Arrivals(own, added(counts.reports), reading.last_report, reading.absent == "zero")
    reference = DatasetReference(dataset="d", **reference)
    return written_observations(got.times, reading.cadence, got.series[place], arrivals, reference, is_replayed)


@pytest.mark.parametrize(
    "table",
    [
        line_list(),
        line_list("kecamatan,tanggal sakit,tanggal lapor"),
        line_list("municipio,DT_SIN_PRI,DT_NOTIFIC"),
        line_list("provincia,fecha de inicio,fecha de notificación"),
        new_reports(),
        snapshots(),
        snapshots("district,date,report_date,cases"),
    ],
    ids=lambda table: table.partition("\n")[0],
)
def test_every_form_gives_the_same_reports_and_latest_counts(table):
    got = read(table, absent="zero")
    assert reports_of(got, "Harbour") == Counter((day(o), day(r)) for place, o, r in CASES if place == "Harbour")
    assert got.series["Uplands"] == [sum(case[:2] == ("Uplands", onset) for case in CASES) for onset in range(40)]
    assert (str(got.reading.last_report), got.warnings) == (day(39), set())


def test_days_are_summed_into_weeks_and_the_week_in_progress_is_kept():
    got = read(line_list(), cadence="weekly")
    assert reports_of(got, "Harbour") == Counter((day(o - o % 7), day(r)) for p, o, r in CASES if p == "Harbour")


def test_dates_with_unknown_names_are_a_question_whose_wrong_answer_is_caught():
    table = line_list("district,erkrankt,gemeldet")
    assert (refusal(table).hint, refusal(table).candidates) == ("reported", ("erkrankt", "gemeldet", "none"))
    assert refusal(table, reported="erkrankt").candidates == ("gemeldet", "none")
    assert reports_of(read(table, reported="gemeldet"), "Harbour") == reports_of(read(line_list()), "Harbour")
    assert "report_dates_unused" in read(table, time=["erkrankt"], value=["#"]).warnings


def test_a_date_of_report_beside_its_own_month_is_the_period():
    rows = [f"{day(number)},{day(number)[:7]},{number % 7}" for number in range(70)]
    got = read("\n".join(["date_reported,month,cases", *rows]))
    assert (got.reading.cadence, got.reading.columns.reported) == ("daily", None)


def test_misdated_rows_are_set_aside_or_refused_with_their_rows():
    row = len(CASES) + 2
    got = read(f"{line_list()}\nHarbour,2025-01-09,2024-01-10\nHarbour,2024-01-09,")
    assert (got.skipped, got.times[-1]) == ({"early_report": [row], "no_report_date": [row + 1]}, day(39))
    assert got.warnings == {"early_reports", "rows_without_report_date"}
    assert f"Row {row} has '2024-13-45'" in refusal(f"{line_list()}\nHarbour,2024-01-09,2024-13-45").cause
    assert read(f"{line_list()}\nHarbour,2024-01-09,2025-01-10").warnings == {"lone_last_report"}
    assert read(f"{line_list()}\nHarbour,2014-01-09,2024-01-10").warnings == {"lone_first_period"}
    assert read(f"{line_list()}\nHarbour,2024-01-09,1900-01-01").skipped == {"early_report": [row]}


def test_snapshots_may_fall_skip_a_period_and_hold_running_totals():
    table = """snapshot,month,cases
        2023-04-05,2023-01,9
        2023-04-05,2023-03,0
        2023-05-05,2023-01,7
        2023-05-05,2023-04,4"""
    got = read(table)
    assert got.values == [7, None, 0, 4]
    assert job_of(got, "all")["series"][0]["reports"]["missing"] == ["2023-02-01"]
    assert list(reports_of(got, "all").values()) == [9, -2, 0, 4]
    totals = "as_of,month,cumulative cases\n2023-03-05,2023-01,9\n2023-03-05,2023-02,12\n"
    got = read(totals + "2023-04-05,2023-01,10\n2023-04-05,2023-02,17\n2023-04-05,2023-03,19")
    assert (got.values, list(reports_of(got, "all").values())) == ([None, 7, 2], [3, 4, 2])


def test_reports_that_could_be_either_kind_are_a_question():
    rows = [f"{day(7 * week)},{day(7 * (week + late))},{6 + 20 * late}" for week in range(6) for late in (0, 1)]
    table = "\n".join(["week,reported,cases", *rows])
    assert refusal(table).hint == "snapshots"
    assert (read(table, snapshots=False).values[0], read(table, snapshots=True).values[0]) == (32, 26)


@pytest.mark.parametrize("absent", ["zero", "missing"])
def test_a_job_as_of_a_date_is_that_of_the_file_as_it_then_stood(absent):
    then = read(line_list(cases=[case for case in CASES if case[2] <= 20]), absent=absent)
    now = read(line_list(cases=[*CASES, ("Uplands", -9, 30)]), absent=absent)
    assert job_of(now, "Harbour", as_of=day(20)) == job_of(then, "Harbour")
    with pytest.raises(InvalidRequest, match="Nothing had been reported"):
        job_of(now, "Harbour", as_of="2020-01-01")


def test_an_estimate_carries_only_recent_peers_and_a_backtest_all():
    got = read(line_list(cases=[(p, o + shift, r + shift) for p, o, r in CASES for shift in range(0, 200, 40)]))
    recent, whole = (job_of(got, "Harbour", each)["series"][0]["reports"]["peers"] for each in (False, True))
    assert (len(set(recent["times"])), sum(whole["values"])) == (120, 5 * len(CASES))


def test_other_numbers_are_averaged_and_those_examined_summed():
    table = """province,village,year,examined,positive,rain,id
        North,A,2020,100,9,10.5,1
        North,B,2020,300,6,20.5,2
        North,A,2021,200,4,,3
        North,B,2021,50,,7,4"""
    got = read(table)
    assert (got.reading.columns.tested, got.reading.columns.numeric) == ("examined", ["examined", "rain"])
    assert (got.series["North"], got.counts.others[0].tolist()) == ([15, 4], [[400, 200], [15.5, 7]])


def test_the_reading_process_hands_back_reports_and_other_numbers():
    table = new_reports("rain,district,date,report_date,cases").replace("\n", "\n2.5,")
    here, apart = read(table).counts, read_apart(table.encode(), Hints(), FileLimits())
    assert [each.tolist() for each in apart.reports] == [each.tolist() for each in here.reports] != []
    np.testing.assert_array_equal(apart.others, here.others)


@needs_real_files
@pytest.mark.parametrize("name", ["covid_hosp_germany", "covidhub_us", "dengue_puerto_rico", "flusight_us", "mpox_nyc"])
def test_real_reports_are_read_without_hints(name):
    content = (REAL_FILES.parent / "delays" / f"{name}.csv").read_text()
    rows, got = list(csv.DictReader(content.splitlines())), read(content)
    own = [row for row in rows if row["place"] == rows[0]["place"]]
    assert reports_of(got, rows[0]["place"]) == {(r["reference_date"], r["report_date"]): int(r["count"]) for r in own}


@needs_real_files
def test_a_hubs_snapshots_end_at_the_latest():
    content = (REAL_FILES.parent / "hub" / "truth_vintages.csv").read_text()
    rows, got = sorted(csv.reader(content.splitlines()[1:])), read(content)
    latest = {period: float(value) for _, period, place, value in rows if place == "06" and value[:1].isdigit()}
    assert {time: value for time, value in zip(got.times, got.series["06"], strict=True) if value is not None} == latest
