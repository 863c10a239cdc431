"""Which numbers are the counts, and what they mean."""

from itertools import accumulate

import pytest

from tests.support.tables import lines, read, refusal

MONTHS = [f"{2020 + index // 12}-{index % 12 + 1:02}" for index in range(120)]
UNEVEN = [(index * 37) % 23 + 1 for index in range(120)]


def monthly(cells, header="cases", separator=";"):
    return "\n".join(separator.join(row) for row in [("month", header), *zip(MONTHS, map(str, cells), strict=False)])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1 074", "871", "1\xa0656"], [1074, 871, 1656]),
        (["1.074", "871", "1.000.656"], [1074, 871, 1_000_656]),
        (["1,074", "871.0", "1,23,456"], [1074, 871, 123_456]),
        (["1.074,0", "871,0", "12"], [1074, 871, 12]),
        (["1.074e3", "\uff18\uff17\uff11", "12*"], [1074, 871, 12]),
        (["5", "-", "NA", "n/a", "", "s/d", "nihil", "3\xb2"], [5, None, None, None, None, None, 0, 3]),
    ],
)
def test_numbers_in_any_spelling(cells, values):
    assert read(monthly(cells)).values == values


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_a_mark_before_three_digits_is_a_question(mark, other):
    table = monthly([f"1{mark}074", "871"])
    assert (refusal(table).hint, refusal(table).candidates) == ("decimal", (other, mark))
    assert read(table, decimal=other).values == [1074, 871]
    assert "fractional_counts" in read(table, decimal=mark).warnings


def test_the_rest_of_the_file_can_settle_the_mark():
    assert read("month;cases;CFR\n2020-01;1.074;1,2\n2020-02;871;0,5").values == [1074, 871]
    assert read(monthly(['"1,074"', "871"], separator=",")).values == [1074, 871]


@pytest.mark.parametrize("cell", ["about 12", "12 cases", "1O", "inf", "3-5", "12%", "1e400"])
def test_a_cell_that_is_not_a_count_is_refused_with_its_row(cell):
    assert refusal(monthly([5, cell, 3, 4])).cause.startswith("Row 3")


def test_errors_and_withheld_counts_are_missing_and_said():
    got = read(monthly([15, "#DIV/0!", "<5", 13]))
    assert (got.values, got.warnings) == ([15, None, None, 13], {"unusable_cells"})


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("id,deaths,confirmed,tested,rainfall", ["1,1,5,50,3.2", "2,0,3,40,1.5"]),
        ("total_cases,new_cases,new_cases_smoothed,new_cases_per_million", ["5,5,2.5,0.1", "8,3,4,0.2"]),
        ("kasus_kumulatif,kasus", ["5,5", "8,3"]),
        ("Jumlah Kasus Meninggal,Jumlah Kasus,Kasus per 100.000 Penduduk", ["1,5,10", "0,3,6"]),
        ("male,female,total", ["2,3,5", "2,1,3"]),
        ("cases_male,cases_female,cases", ["2,3,5", "2,1,3"]),
        ("0-4,5-14,15+,All ages", ["1,1,3,5", "0,2,1,3"]),
        ("No.,No. of cases,No. of facilities", ["1,5,20", "2,3,21"]),
        ("dengue,incidence", ["5,1.25", "3,0.75"]),
        ("Incidencia,Casos", ["10,5", "6,3"]),
    ],
)
def test_the_counts_are_found_among_other_numbers(header, rows):
    assert read(lines(f"month,{header}", MONTHS[:2], rows)).values == [5, 3]


@pytest.mark.parametrize(
    "header",
    ["suspected cases,confirmed cases", "suspected,confirmed", "dengue,malaria", "male,female", "a,b", "cases,malaria"],
)
def test_several_columns_of_counts_are_a_question(header):
    table = f"month,{header}\n2020-01,5,1\n2020-02,3,4"
    asked = refusal(table)
    assert (asked.hint, asked.candidates, asked.multiple) == ("value", (*header.split(","), "*"), True)
    assert read(table, value=header.split(",")).values == [6, 7]
    assert list(read(table, value=["*"]).series) == sorted(header.split(","))


def test_the_total_of_two_diseases_is_not_read_unasked():
    assert refusal("month,dengue,malaria,total cases\n2020-01,5,1,6\n2020-02,3,4,7").hint == "value"


def test_deaths_are_read_only_for_want_of_cases_and_never_silently():
    assert read(monthly([5, 3], "deaths")).warnings == {"value_assumed"}
    assert "No period has a count" in refusal("month,cases,deaths\n2020-01,,1\n2020-02,,0").cause


def test_a_list_of_cases_is_counted_when_asked():
    table = "name,age,onset,village\nA,31,2020-03-01,X\nB,4,2020-03-01,X\nC,4,2020-03-03,X\nD,50,2020-03-02,Y"
    assert "#" in refusal(table).candidates
    assert read(table, value=["#"]).series == {"X": [2, 0, 1], "Y": [0, 1, 0]}


def test_a_period_without_a_row_is_missing_unless_said_to_be_zero():
    table = "month,cases\n2020-01,5\n2020-03,\n2020-04,3"
    assert (read(table).values, read(table).warnings) == ([5, None, None, 3], {"absent_periods"})
    assert read(table, absent="zero").values == [5, 0, None, 3]


def test_a_form_that_ends_in_zeros_is_suspect():
    assert read(monthly([50, 80, 60, 0, 0])).warnings == {"trailing_zeros"}


def test_running_totals_by_name_by_title_by_length_or_by_hint():
    totals = list(accumulate(UNEVEN))
    assert read(monthly(totals[:4], "cumulative_cases")).values == UNEVEN[:4]
    assert read("Kasus kumulatif\n" + monthly(totals[:12])).values == UNEVEN[:12]
    assert (read(monthly(totals)).values, read(monthly(totals)).warnings) == (UNEVEN, {"cumulative_assumed"})
    assert refusal(monthly(totals[:12])).hint == "cumulative"
    assert read(monthly(totals[:12]), cumulative=True).values == UNEVEN[:12]
    assert read(monthly(totals), cumulative=False).values == totals


def test_a_short_rise_is_read_as_counts_with_a_warning():
    got = read(monthly([1, 3, 8, 20, 45]))
    assert (got.values, got.warnings) == ([1, 3, 8, 20, 45], {"never_falls"})


def test_totals_that_restart_each_year():
    totals = [*accumulate(UNEVEN[:12]), *accumulate(UNEVEN[12:24])]
    assert read(monthly(totals, "cases ytd")).values == UNEVEN[:24]


def test_a_running_total_makes_no_spike_from_a_carried_start_or_a_gap():
    got = read(monthly([9000, 9005, "", 9030, 9028], "cumulative"))
    assert got.values == [None, 5, None, None, -2]
    assert got.warnings == {"carried_total", "gap_in_totals", "negative_counts"}


def test_running_totals_of_groups_are_differenced_before_they_are_summed():
    table = "month,sex,cumulative\n2020-01,M,5\n2020-01,F,4\n2020-02,M,8\n2020-03,M,9\n2020-03,F,7"
    assert read(table, absent="zero").values == [9, 3, 4]


def test_dashes_are_missing_unless_said_to_be_zero():
    table = monthly([1, "-", 4, "", "NA", 2])
    assert (read(table).values, read(table).warnings) == ([1, None, 4, None, None, 2], {"empty_cells"})
    assert read(table, empty="zero").values == [1, 0, 4, 0, None, 2]


def test_the_only_column_of_numbers_is_not_taken_for_cases_silently():
    assert read(monthly([90_000, 70_000], "platelets")).warnings == {"value_assumed"}


@pytest.mark.parametrize(("counts", "others"), [("new", "cumulative"), ("N", "rate")])
def test_rows_of_counts_are_not_summed_with_rows_of_rates_or_running_totals(counts, others):
    assert read(lines("month,unit,value", sorted(MONTHS[:2] * 2), [counts, others] * 2, [5, 5, 3, 8])).values == [5, 3]
