import pytest

from tests.support.tables import lines, read, refusal, workbook

TWO_PLACES = {"Bogor": [5, 3, 8], "Depok": [1, 4, 2]}
QUARTER = ["2023-01-01", "2023-02-01", "2023-03-01"]

LAYOUTS = {
    "titles, a blank row, a total and footnotes": """
        DINAS KESEHATAN
        Kasus DBD, menurut kabupaten

        No,Kabupaten,Tahun,Bulan,Kasus
        1,Bogor,2023,1,5
        2,Bogor,2023,2,3
        3,Bogor,2023,3,8
        ,,,,
        4,Depok,2023,1,1
        5,Depok,2023,2,4
        6,Depok,2023,3,2
        JUMLAH,,,,23
        Sumber: Dinkes, 2024
        * sementara
    """,
    "export details above the header": """
        Report,Dengue
        Exported,2024-05-02
        Rows,6
        district,month,cases
        Bogor,2023-01,5
        Bogor,2023-02,3
        Bogor,2023-03,8
        Depok,2023-01,1
        Depok,2023-02,4
        Depok,2023-03,2
    """,
    "merged cells down the side, with subtotals": """
        Kota,Tahun,Bulan,Penderita,Meninggal
        Bogor,2023,Jan,5,0
        ,,Feb,3,1
        ,,Mar,8,0
        ,,Jumlah,16,1
        Depok,2023,Jan,1,0
        ,,Feb,4,0
        ,,Mar,2,0
        ,,Jumlah,7,0
    """,
    "months across, numbered columns and a bare total": """
        Tabel 4. DBD tahun 2023
        No,Wilayah,Jan,Feb,Mar,TW I,Total
        (1),(2),(3),(4),(5),(6),(7)
        1,Bogor,5,3,8,16,16
        2,Depok,1,4,2,7,7
        ,,6,7,10,23,23
    """,
    "a year merged over its months": """
        District,2023,,
        ,January,February,March
        Bogor,5,3,8
        Depok,1,4,2
    """,
    "month numbers under a heading": """
        Kecamatan,Bulan (2023),,,,Jumlah
        ,1,2,3,4,
        Bogor,5,3,8,,16
        Depok,1,4,2,,7
    """,
    "cases and deaths under each month": """
        Provincia;Enero 2023;;Febrero 2023;;Marzo 2023;
        ;Casos;Muertes;Casos;Muertes;Casos;Muertes
        Bogor;5;0;3;1;8;0
        Depok;1;0;4;0;2;1
    """,
    "months under cases and under deaths": """
        ,Deaths,,,Cases,,
        District,Jan-23,Feb-23,Mar-23,Jan-23,Feb-23,Mar-23
        Bogor,0,1,0,5,3,8
        Depok,0,0,1,1,4,2
    """,
    "men, women and their sum under each month": """
        Puskesmas,Jan 2023,,,Feb 2023,,,Mar 2023,,
        ,L,P,L+P,L,P,L+P,L,P,L+P
        Bogor,2,3,5,1,2,3,4,4,8
        Depok,0,1,1,3,1,4,1,1,2
    """,
    "periods inside the columns' names": """
        district,pop_2020,cases_2023_01,cases_2023_02,cases_2023_03,deaths_2023_01
        Bogor,5000,5,3,8,1
        Depok,2000,1,4,2,0
    """,
    "a year down the side and months across": """
        name,year,jan,feb,mar
        Bogor,2023,5,3,8
        Depok,2023,1,4,2
    """,
    "places across, under a heading": """
        Bulan,Kabupaten,,Jumlah
        ,Bogor,Depok,
        2023-01,5,1,6
        2023-02,3,4,7
        2023-03,8,2,10
    """,
    "a block for each place": """
        Bogor
        month,cases
        2023-01,5
        2023-02,3
        2023-03,8

        Depok
        month,cases
        2023-01,1
        2023-02,4
        2023-03,2
    """,
    "a row of tags under the header": """
        Admin 1,Month,Cases
        #adm1+name,#date,#affected+infected
        Bogor,2023-01,5
        Bogor,2023-02,3
        Bogor,2023-03,8
        Depok,2023-01,1
        Depok,2023-02,4
        Depok,2023-03,2
    """,
    "no header": """
        Bogor,2023-01,5
        Bogor,2023-02,3
        Bogor,2023-03,8
        Depok,2023-01,1
        Depok,2023-02,4
        Depok,2023-03,2
    """,
    "a Markdown table": """
        | District | 2023-01 | 2023-02 | 2023-03 |
        |---|---:|---:|---:|
        | Bogor | 5 | 3 | 8 |
        | Depok | 1 | 4 | 2 |
    """,
    "columns lined up with spaces": """
        District   Jan 2023   Feb 2023   Mar 2023
        Bogor             5          3          8
        Depok             1          4          2
    """,
    "a DHIS2 pivot table": """
        periodid,periodname,periodcode,perioddescription,organisationunitid,organisationunitname,Dengue cases
        202301,January 2023,202301,,O6uvpzGd5pu,Bogor,5
        202302,February 2023,202302,,O6uvpzGd5pu,Bogor,3
        202303,March 2023,202303,,O6uvpzGd5pu,Bogor,8
        202301,January 2023,202301,,fdc6uOvgoji,Depok,1
        202302,February 2023,202302,,fdc6uOvgoji,Depok,4
        202303,March 2023,202303,,fdc6uOvgoji,Depok,2
    """,
    "names in a language that we have no words for": """
        Kreis;Zeitraum;Erkrankte
        Bogor;2023-01;5
        Bogor;2023-02;3
        Bogor;2023-03;8
        Depok;2023-01;1
        Depok;2023-02;4
        Depok;2023-03;2
    """,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_table_in_many_layouts(layout):
    got = read(LAYOUTS[layout])
    assert {name: values[:3] for name, values in got.series.items()} == TWO_PLACES
    assert got.times[:3] == QUARTER
    assert str(got.reading.last_reported) == QUARTER[-1]


@pytest.mark.parametrize(
    "table",
    [
        "Bulan,2022,2023\nJan,5,1\nFeb,3,4",
        "Tahun,Jan,Feb\n2022,5,3\n2023,1,4",
        "month,cases 2022,cases 2023,average\n1,5,1,3\n2,3,4,3.5",
        "Tahun 2022\nBulan,Kasus\nJan,5\nFeb,3\nTahun 2023\nBulan,Kasus\nJan,1\nFeb,4",
        "Bulan,Kasus\n2022,\nJan,5\nFeb,3\n2023,\nJan,1\nFeb,4",
        "DBD 2022\nWilayah,Jan,Feb\nBogor,5,3\n\nDBD 2023\nWilayah,Jan,Feb\nBogor,1,4",
        "Tahun,Bulan,Kasus,,Tahun,Bulan,Kasus\n2022,Jan,5,,2023,Jan,1\n2022,Feb,3,,2023,Feb,4",
    ],
)
def test_years_against_months(table):
    got = read(table)
    assert (got.times[0], got.values) == ("2022-01-01", [5, 3, *[None] * 10, 1, 4])


@pytest.mark.parametrize("spelling", ["{}", "W{}", "Minggu {}", "M{}", "SE{:02}", "week_{}"])
def test_weeks_across(spelling):
    counts = [week * 7 % 11 for week in range(52)]
    header = ",".join(spelling.format(week) for week in range(1, 53))
    got = read(f"district,{header}\nBogor,{','.join(map(str, counts))}", year=2023)
    assert (got.reading.cadence, got.values) == ("weekly", counts)


def test_a_few_bare_numbers_across_may_be_weeks_or_months():
    table = "district,1,2,3,4\nBogor,5,3,8,2\nDepok,1,4,2,2"
    assert refusal(table, year=2023).hint == "cadence"
    assert read(table, year=2023, cadence="monthly").times[:3] == QUARTER


def test_counts_that_happen_to_run_1_2_3_4_are_not_a_header():
    got = read("district,2020,2021,2022,2023\nBogor,1,2,3,4\nDepok,5,3,8,2")
    assert got.series == {"Bogor": [1, 2, 3, 4], "Depok": [5, 3, 8, 2]}


def test_a_form_with_31_days_in_every_month():
    header = ",".join(map(str, range(1, 32)))
    got = read(f"Tahun,Bulan,{header}\n2023,Feb{',1' * 28},,,\n2023,Mar{',2' * 31}", cadence="daily")
    assert got.values == [1] * 28 + [2] * 31


def test_weeks_numbered_within_months_give_the_months():
    got = read("Desa,Januari,,Februari,\n,Minggu 1,Minggu 2,Minggu 1,Minggu 2\nBogor,2,3,1,2", year=2023)
    assert (got.reading.cadence, got.values) == ("monthly", [5, 3])


def test_numbered_columns_beside_dates_are_not_periods():
    got = read("date,cases,dose 1,dose 2,pop 2010,pop 2020\n2023-01-01,5,9,9,100,120\n2023-01-02,3,9,9,100,120")
    assert (got.values, got.places["all"].population) == ([5, 3], 120)


def test_a_second_table_below_is_left_out_and_said():
    got = read("month,cases\n2023-01,5\n2023-02,3\n2023-03,8\n\nmonth,deaths\n2023-01,1\n2023-02,0")
    assert (got.values, got.warnings) == ([5, 3, 8], {"another_table"})


def test_blocks_of_cases_and_deaths_are_not_summed():
    got = read("Cases\ndistrict,2022,2023\nBogor,5,3\nDeaths\ndistrict,2022,2023\nBogor,1,0")
    assert got.values == [5, 3]


def test_a_place_with_no_counts_yet_is_still_a_place():
    got = read("district,2022,2023\nBogor,5,3\nBekasi,,\nDepok,1,4")
    assert got.series == {"Bekasi": [None, None], "Bogor": [5, 3], "Depok": [1, 4]}


def test_skipped_rows_are_numbered_as_in_a_spreadsheet():
    assert read(LAYOUTS["titles, a blank row, a total and footnotes"]).skipped == {
        "title": [1, 2],
        "total": [12],
        "text": [13, 14],
    }


def test_an_unquoted_comma_does_not_shift_the_counts():
    assert "Row 3 has 4 fields" in refusal("month,cases,deaths\n2023-01,871,3\n2023-02,1,074,5\n2023-03,640,").cause


def test_an_unclosed_quote_does_not_swallow_rows():
    assert "quotation mark" in refusal('month,cases,note\n2023-01,5,"late\n2023-02,3,\n2023-03,8,\n').fix


MONTHS = [["Bulan", "Kasus"], ["Jan", 5], ["Feb", 3]]


def test_a_sheet_of_notes_is_passed_over():
    got = read(workbook(Notes=[["Made by", "the office"], ["Version", 2]], Data=MONTHS), year=2023)
    assert (got.reading.sheets, got.values) == (["Data"], [5, 3])


def test_a_sheet_for_each_year_or_month_is_one_series():
    assert read(workbook(**{"DBD 2022": MONTHS, "DBD 2023": MONTHS})).values == [5, 3, *[None] * 10, 5, 3]
    by_month = {month: [["Desa", "Kasus"], ["Bogor", cases]] for month, cases in (("Januari", 5), ("Februari", 3))}
    assert read(workbook(**by_month), year=2023).series == {"Bogor": [5, 3]}


def test_other_sheets_of_counts_are_a_choice():
    content = workbook(Bogor=MONTHS, Depok=[*MONTHS[:2], ["Feb", 9]])
    assert refusal(content).candidates == ("Bogor", "Depok", "*")
    assert read(content, sheet="depok", year=2023).values == [5, 9]
    assert read(content, sheet="*", year=2023).series == {"Bogor": [5, 3], "Depok": [5, 9]}


def test_a_faulty_sheet_among_the_years_is_named():
    problem = refusal(workbook(**{"2022": MONTHS, "2023": [*MONTHS[:2], ["Feb", "many"], ["Mar", 1]]}))
    assert problem.cause.startswith("Row 3 of sheet '2023'")


@pytest.mark.parametrize(
    ("header", "side"),
    [
        ("district,2023W1,2023W2", ["Ash", "Bay", "Cove"]),
        ("district,Week 1,Week 2", ["Ash", "Bay", "Cove"]),
        ("district,Month 1,Month 2", ["Ash", "Bay", "Cove"]),
        ("month,District Ash,District Bay", QUARTER),
    ],
)
def test_an_empty_count_never_repeats_the_one_above(header, side):
    got = read(lines(header, side, [5, 4, 6], [3, "", ""]), year=2023)
    assert sum(place.total for place in got.places.values()) == 18
