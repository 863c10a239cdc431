from datetime import date, datetime, timedelta

import pytest

from tests.support.tables import lines, read, refusal, workbook

COUNTS = [5, 9, 4, 7, 3, 8, 2, 6, 11, 1, 10, 4]


def dated(header, labels):
    labels = [f'"{label}"' for label in labels]
    return lines(f"{header},cases", labels, (COUNTS * 40)[: len(labels)])


def days(first, count, step=1):
    return [date.fromisoformat(first) + timedelta(days=step * index) for index in range(count)]


@pytest.mark.parametrize(
    "labels",
    [
        ("2019-11", "2019-12", "2020-01"),
        ("201911", "201912", "202001"),
        ("2019M11", "2019M12", "2020M01"),
        ("11/2019", "12/2019", "1/2020"),
        ("2019.11", "2019.12", "2020.01"),
        ("Nov-19", "Dec-19", "Jan-20"),
        ("Nopember 2019", "DESEMBER 2019", "januari 2020"),
        ("noviembre de 2019", "diciembre de 2019", "enero de 2020"),
        ("nov/19", "dez/19", "jan/20"),
        ("nov. 2019", "déc. 2019", "janv. 2020"),
        ("2019-11-30", "2019-12-31", "2020-01-31"),
        ("2019-11-15", "2019-12-15", "2020-01-15"),
        ("01/11/2019", "01/12/2019", "01/01/2020"),
        ("11/1/2019", "12/1/2019", "1/1/2020"),
        ("2019-11-01T00:00:00Z", "2019-12-01T00:00:00+07:00", "2020-01-01 00:00:00.000"),
        ("43770", "43800", "43831"),
        ("2019年11月", "2019年12月", "2020年1月"),
    ],
)
@pytest.mark.parametrize("header", ["period", "month"])
def test_months_in_any_spelling(header, labels):
    got = read(dated(header, labels))
    assert (got.reading.cadence, got.times) == ("monthly", ["2019-11-01", "2019-12-01", "2020-01-01"])


@pytest.mark.parametrize(
    ("header", "labels", "first"),
    [
        ("period", ("2020-W52", "2020-W53", "2021-W01"), "2020-12-21"),
        ("period", ("2020SunW52", "2020SunW53", "2021SunW1"), "2020-12-20"),
        ("period", ("2020-52", "2020-53", "2021-01"), "2020-12-21"),
        ("year_week", ("2020-01", "2020-02", "2020-03"), "2019-12-30"),
        ("epiweek", ("202001", "202002", "202003"), "2019-12-29"),
        ("semana", ("SE 1/2024", "SE 2/2024", "SE 3/2024"), "2023-12-31"),
        ("periode", ("Minggu ke-1 2024", "Minggu ke-2 2024", "Minggu ke-3 2024"), "2024-01-01"),
        ("periodname", ("Week 1 2024-01-01 - 2024-01-07", "Week 2 2024-01-08 - 2024-01-14"), "2024-01-01"),
        ("week_ending", ("2024-01-06", "2024-01-13", "2024-01-20"), "2023-12-31"),
        ("week", ("2020.09", "2020.1", "2020.11"), "2020-02-24"),
    ],
)
def test_weeks_in_any_spelling(header, labels, first):
    got = read(dated(header, labels))
    assert (got.reading.cadence, got.times) == ("weekly", list(map(str, days(first, len(labels), 7))))


@pytest.mark.parametrize("labels", [("2020Q4", "2021Q1"), ("Q4 2020", "Q1 2021"), ("Triwulan IV 2020", "TW I 2021")])
def test_quarters_in_any_spelling(labels):
    assert read(dated("period", labels)).times == ["2020-10-01", "2021-01-01"]


def test_a_date_in_three_columns():
    got = read("day,month,year,cases\n30,1,2020,5\n31,1,2020,3\n1,2,2020,4")
    assert got.times == ["2020-01-30", "2020-01-31", "2020-02-01"]


def test_day_or_month_first_is_asked_when_both_make_a_regular_series():
    table = dated("date", [f"01/{month:02}/2020" for month in range(1, 13)])
    asked = refusal(table)
    assert (asked.hint, asked.candidates) == ("date_order", ("dmy", "mdy"))
    assert read(table, date_order="dmy").times[-1] == "2020-12-01"
    assert read(table, date_order="mdy").times[-1] == "2020-01-12"


def test_day_or_month_first_is_settled_by_spacing_and_said():
    got = read(dated("date", [f"01/{month:02}/{year}" for year in (2020, 2021) for month in range(1, 13)]))
    assert (got.reading.cadence, got.notes) == ("monthly", {"date_order"})


@pytest.mark.parametrize("spelling", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%A, %B %d, %Y", "%d%m%Y"])
def test_two_digit_years_and_long_dates(spelling):
    dates = days("2020-03-18", 60)
    assert read(dated("date", [day.strftime(spelling) for day in dates])).times == list(map(str, dates))


def test_dates_that_a_spreadsheet_half_swapped_are_refused():
    labels = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days("2020-03-01", 60)]
    assert "swapped day and month" in refusal(dated("date", labels)).cause


@pytest.mark.parametrize("typo", ["31/02/2020", "15/O3/2020", "yesterday"])
def test_a_mistyped_date_is_refused_with_its_row(typo):
    problem = refusal(dated("date", ["13/03/2020", "14/03/2020", typo, "16/03/2020"]))
    assert "Row 4" in problem.cause
    assert typo in problem.cause


def test_a_mistyped_year_shows_as_a_gap():
    got = read(dated("month", ["2020-01", "2002-02", "2020-03"]))
    assert "2002-03-01 to 2019-12-31" in got.reading.warnings[0].message


def test_the_year_comes_from_the_hint_then_the_title_then_the_files_name():
    table = "Bulan,Kasus\nJan,5\nFeb,3"
    assert refusal(table).hint == "year"
    assert read(table, filename="dbd 2021.csv").times[0] == "2021-01-01"
    assert read(f"DBD Tahun 2022\n{table}", filename="dbd 2021.csv").times[0] == "2022-01-01"
    assert read(f"DBD Tahun 2022\n{table}", year=2023).times[0] == "2023-01-01"
    assert refusal(f"DBD 2019 and 2022\n{table}").candidates == ("2019", "2022")


def test_the_day_of_an_export_is_not_the_year_of_its_counts():
    assert refusal("Printed on 05/01/2024\nBulan,Kasus\nJan,5\nFeb,3", filename="export_2024-01-05.csv").hint == "year"


def test_a_season_crosses_new_year():
    got = read("Season 2022/2023\n" + dated("month", ["Nov", "Dec", "Jan", "Feb"]))
    assert got.times == ["2022-11-01", "2022-12-01", "2023-01-01", "2023-02-01"]


def test_months_in_alphabetical_order_stay_in_one_year():
    assert read(dated("month", ["Apr", "Aug", "Dec", "Feb", "Jan"]), year=2020).times[-1] == "2020-12-01"


def test_two_years_of_months_without_their_year_are_not_summed():
    assert "no year" in refusal(dated("month", ["Jan", "Feb", "Mar", "Jan", "Feb", "Mar"]), year=2020).cause


def test_an_assumed_start_of_the_week_is_never_silent():
    table = "year,week,cases\n2024,1,5\n2024,2,3"
    assert (read(table).times[0], read(table).warnings) == ("2024-01-01", {"week_start_assumed"})
    assert (read(table, week_start="sunday").times[0], read(table, week_start="sunday").warnings) == (
        "2023-12-31",
        set(),
    )


def test_a_53rd_week_tells_the_calendar():
    got = read("year,week,cases\n2025,52,5\n2025,53,3\n2026,1,4")
    assert (got.times, got.warnings) == (["2025-12-21", "2025-12-28", "2026-01-04"], set())


def test_a_53rd_week_that_does_not_exist_is_dropped_only_if_it_is_empty():
    assert read("year,week,cases\n2023,52,5\n2023,53,0\n2024,1,4").values == [5, 4]
    table = "year,week,cases\n2023,52,5\n2023,53,2\n2024,1,4"
    assert "january_1" in refusal(table).candidates
    got = read(table, week_start="january_1")
    assert (got.times, got.values) == (["2023-12-24", "2024-01-01"], [7, 4])


def test_weeks_that_restart_on_new_years_day_keep_their_dates():
    dates = [*days("1991-12-10", 3, 7), *days("1992-01-01", 52, 7), *days("1993-01-01", 3, 7)]
    got = read(dated("date", dates))
    assert (got.reading.cadence, got.reading.week_start, got.times) == ("weekly", "january_1", list(map(str, dates)))


def test_a_weekly_report_dated_a_day_late_stays_in_its_week():
    got = read(dated("date", ["2024-03-04", "2024-03-11", "2024-03-19", "2024-03-25", "2024-04-01", "2024-04-08"]))
    assert (got.times, got.warnings) == (list(map(str, days("2024-03-04", 6, 7))), {"weeks_aligned"})


def test_saturdays_may_end_their_weeks():
    table = dated("date", days("2024-01-06", 3, 7))
    assert read(table).warnings == {"week_start_assumed"}
    assert read(table, week_start="sunday").times[0] == "2023-12-31"


def test_days_are_summed_into_whole_weeks_only():
    got = read(lines("date,cases", days("2024-01-06", 17), [1] * 17), cadence="weekly")
    assert (got.times[0], got.values) == ("2024-01-01", [None, 7, 7, None])


def test_weeks_are_not_summed_into_months():
    assert refusal(dated("week", ["2024-W01", "2024-W02"]), cadence="monthly").hint == "cadence"


def test_unevenly_dated_reports_ask_for_their_cadence():
    table = dated("date", ["2024-01-26", "2024-02-23", "2024-03-29", "2024-04-25"])
    assert refusal(table).hint == "cadence"
    assert read(table, cadence="monthly").times[1] == "2024-02-01"


def test_two_different_dates_for_a_row_are_a_question():
    table = lines("onset,reported,cases", days("2024-01-01", 4), days("2024-01-20", 4), COUNTS[:4])
    assert set(refusal(table).candidates) == {"onset", "reported"}
    assert read(table, time=["Reported"]).times[0] == "2024-01-20"


def test_counts_that_look_like_years_are_counts():
    assert read("month,cases\n2020-01,2016\n2020-02,2017\n2020-03,2011").values == [2016, 2017, 2011]


def test_periods_of_two_kinds_are_refused():
    assert "Row 4" in refusal(dated("period", ["2020-01", "2020-02", "2020Q1"])).cause


def test_dates_typed_in_a_workbook():
    rows = [["Tanggal", "Kasus"], [datetime(2020, 3, 1, 8), 4], [date(2020, 3, 2), 2.0]]  # noqa: DTZ001
    got = read(workbook(data=rows))
    assert (got.times, got.values) == (["2020-03-01", "2020-03-02"], [4, 2])


def test_midnight_saved_in_utc_is_not_taken_for_the_day_before():
    got = read(dated("date", ["2019-12-31T17:00:00.000Z", "2020-01-31T17:00:00.000Z", "2020-02-29T17:00:00.000Z"]))
    assert (got.times[0], got.warnings) == ("2020-01-01", {"utc_evenings"})


@pytest.mark.parametrize(("header", "seasons"), [("season", ("2009-10", "2010-11")), ("Fiscal year", (2010, 2011))])
def test_a_season_is_not_taken_for_a_calendar_year_or_a_month(header, seasons):
    table = lines(f"{header},month,cases", sorted(seasons * 2), ["Dec", "Jan"] * 2, COUNTS[:4])
    assert "two calendar years" in refusal(table).cause
    assert read(table, where=[f"{header}:{seasons[0]}"], year=2009).times == ["2009-12-01", "2010-01-01"]


def test_numbered_days_need_dates():
    assert "no column gives their month" in refusal("day,cases\n1,3\n2,8\n3,4").cause


def test_a_years_sum_among_its_months_is_named():
    assert refusal("month,cases\n2020-11,5\n2020-12,3\n2020,8\n2021-01,4").cause.startswith("Row 4 is for a year")
