"""Places, and the rows that share one."""

import pytest

from tests.support.tables import read, refusal


def years(header, *rows):
    """Each row for 2021 to 2023, with its count doubled and then tripled."""
    body = [
        f"{2020 + times},{row.rpartition(',')[0]},{times * int(row.rpartition(',')[2])}"
        for row in rows
        for times in (2, 1, 3)
    ]
    return "\n".join([f"year,{header},cases", *body])


def firsts(got):
    return {name: values[0] for name, values in got.series.items()}


def test_larger_places_are_the_sums_of_their_parts():
    got = read(years("province,district", "North,Capital,1", "North,Hill,2", "South,Capital,4"))
    assert firsts(got) == {"North": 3, "South": 4, "North / Capital": 1, "South / Capital": 4, "Hill": 2}
    assert (got.reading.levels, got.places["Hill"].parent) == (["province", "district"], "North")


@pytest.mark.parametrize("label", ["Total", "JUMLAH KAB. NORTH", "All districts", "North", ""])
def test_a_subtotal_is_not_counted_twice_whatever_it_is_called(label):
    assert firsts(read(years("province,district", "North,A,1", "North,B,2", f"North,{label},3")))["North"] == 3


def test_places_whose_names_begin_like_totals_are_places():
    assert firsts(read(years("district", "Todos Santos,1", "All Saints,2", "Semua Jaya,4"))).keys() == {
        "Todos Santos",
        "All Saints",
        "Semua Jaya",
    }


def test_case_and_spaces_do_not_split_a_place_but_accents_do():
    got = read(
        "year,district,cases\n2021,Kota Bogor,1\n2022, KOTA  BOGOR ,2\n2023,Kota Bogor*,4\n2021,Hà Nam,3\n2021,Ha Nam,5"
    )
    assert got.series["Kota Bogor"] == [1, 2, 4]
    assert "similar_places" in got.warnings
    assert len(got.places) == 3


def test_codes_keep_their_zeros_and_keep_namesakes_apart():
    got = read(years("district code,district", "06,Bandung,1", "73,Bandung,2", "11,Bogor,4"))
    assert {place.code: place.total for place in got.places.values() if not place.has_parts} == {
        "06": 6,
        "73": 12,
        "11": 24,
    }


def test_na_is_namibia_among_codes():
    assert read(years("country code,country", "NA,Namibia,1", "ZM,Zambia,2")).places["Namibia"].code == "NA"


def test_age_groups_are_summed_with_a_note():
    got = read(years("age group", "0-4,1", "5-14,2", "15+,4"))
    assert (got.values, got.notes, got.warnings) == ([7, 14, 21], {"rows_summed"}, set())


def test_a_stated_total_stands_for_its_parts():
    table = years(
        "sex,age", "M,<15,1", "M,15+,2", "F,<15,4", "F,15+,8", "M,All ages,3", "F,All ages,12", "Total,All ages,16"
    )
    assert read(table).values[0] == 16
    assert read(table, where=["sex:F"]).values[0] == 12
    assert read(table, where=["sex:M", "sex:f", "age:<15"]).values[0] == 5


def test_an_unknown_split_is_summed_with_a_warning():
    got = read(years("district,source", "A,hospital,1", "A,clinic,2"))
    assert (got.values[0], got.warnings) == (3, {"rows_summed"})


@pytest.mark.parametrize("header", ["indicator", "what"])
def test_cases_are_picked_from_among_deaths(header):
    got = read(years(header, "Cases,5", "Deaths,1"))
    assert (got.values[0], got.reading.columns.where) == (5, [f"{header}:Cases"])


@pytest.mark.parametrize("header", ["disease", "what"])
def test_two_diseases_are_never_summed_unasked(header):
    table = years(header, "Dengue,5", "Malaria,1")
    assert refusal(table).candidates == (f"{header}:Dengue", f"{header}:Malaria")
    assert read(table, where=[f"{header}:malaria"]).values[0] == 1
    assert read(table, where=list(refusal(table).candidates)).values[0] == 6
    assert refusal(table, where=[f"{header}:Zika"]).candidates == refusal(table).candidates


def test_snapshots_of_the_same_periods_are_not_summed():
    table = (
        "snapshot,month,cases\n2023-03-05,2023-01,5\n2023-03-05,2023-02,1\n2023-04-05,2023-01,5\n2023-04-05,2023-02,3"
    )
    assert read(table).values == [5, 3]
    assert refusal(table, time=["month"], reported="none").candidates[0] == "snapshot:2023-04-05"


def test_a_row_pasted_twice_is_counted_once_and_said():
    got = read("month,cases\n2023-01,5\n2023-02,3\n2023-02,3\n2023-03,8")
    assert (got.values, got.warnings, got.skipped) == ([5, 3, 8], {"duplicate_rows"}, {"duplicate": [4]})


def test_rows_that_nothing_tells_apart_are_summed_and_said():
    got = read("month,cases\n2023-01,5\n2023-01,1\n2023-02,3\n2023-02,3\n2023-03,2\n2023-03,1")
    assert (got.values, got.warnings) == ([6, 6, 3], {"duplicate_rows", "repeated_periods"})


def test_equal_counts_of_two_numbered_villages_are_not_duplicates():
    assert read(years("district,rt", "A,1,5", "A,2,5")).values[0] == 10


@pytest.mark.parametrize(
    ("header", "rows", "population"),
    [
        ("population", ["178.914,1"], 178_914),
        ("Penduduk (ribu)", ["178.9,1"], 178_900),
        ("age,population", ["0-14,300,1", "15+,700,1"], 1000),
        ("age,population", ["0-14,1000,1", "15+,1000,1"], 1000),
        ("population male,population female,population total", ["400,600,1000,1"], 1000),
        ("population density", ["500,1"], None),
    ],
)
def test_the_population(header, rows, population):
    assert read(years(header, *rows)).places["all"].population == population


def test_the_latest_population_is_used():
    assert read("year,pop,cases\n2023,120,1\n2021,100,3\n2024,,2").places["all"].population == 120


def test_a_population_belongs_to_the_level_that_it_varies_at():
    own = read(years("province,district,population", "N,A,300,1", "N,B,700,1")).places
    shared = read(years("province,district,population", "N,A,1000,1", "N,B,1000,1")).places
    assert [place.population for place in own.values()] == [1000, 300, 700]
    assert [place.population for place in shared.values()] == [1000, None, None]


def test_a_merged_larger_place_carries_down_and_a_smaller_one_does_not():
    merged = read("district,village,2020,2021\nA,Ash,1,2\nB,Bay,3,4\nC,Cove,5,1\n,Creek,1,1")
    assert merged.series["C"] == [6, 2]
    assert read("province,country,2020,2021\nHubei,China,5,1\n,Italy,3,4\n,Spain,1,1").series["Hubei"] == [5, 1]


def test_columns_named_for_places_are_all_read():
    got = read("month,Hue,Hanoi,Danang,Cantho,Long An\n2020-01,1,2,3,4,5\n2020-02,5,1,2,2,3")
    assert (len(got.places), got.series["Long An"], got.warnings) == (5, [5, 3], {"columns_are_places"})
