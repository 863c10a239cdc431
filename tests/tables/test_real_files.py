"""Files from health offices, against readings that were worked out independently."""

import json

import pytest

from tests.support.tables import REAL_FILES, needs_real_files, read, refusal

pytestmark = needs_real_files
EXPECTED = json.loads((REAL_FILES / "expected.json").read_text()) if REAL_FILES.is_dir() else {}


def read_real(name):
    return read((REAL_FILES / name).read_bytes(), filename=name)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_real_file_is_read_without_hints(name):
    expected, got = EXPECTED[name], read_real(name)
    place = expected.get("place", "all")
    values = got.series[place]
    assert (got.reading.cadence, got.times[0], got.times[-1]) == tuple(map(expected.get, ("cadence", "first", "last")))
    assert len(got.times) == expected.get("periods_in_span", expected["periods"])
    assert sum(filter(None, values)) == got.places[place].total == expected["sum"]
    assert got.reading.cumulative == expected.get("cumulative", False)
    present = expected.get("periods_for_place", expected["periods"])
    assert got.places[place].reported == present - expected.get("missing_for_place", 0)
    found = {
        "values": values,
        "population": got.places[place].population,
        "place_id": got.places[place].code,
        "sum_all_places": sum(each.total or 0 for each in got.places.values() if not each.has_parts),
        "sum_kecamatan_Palmerah": "Palmerah" in got.places and got.places["Palmerah"].total,
    }
    for fact in found.keys() & expected.keys():
        assert found[fact] == expected[fact], fact


@pytest.mark.parametrize("name", ["id_semarang_dbd_2023.xlsx", "id_east_java_dengue_2020_as_typed.tsv"])
def test_a_year_that_is_only_in_the_files_name_is_asked_for_without_it(name):
    content = (REAL_FILES / name).read_bytes()
    assert refusal(content).hint == "year"
    assert read(content, year=int(EXPECTED[name]["first"][:4])).series == read_real(name).series


@pytest.mark.parametrize("name", EXPECTED)
def test_hints_that_repeat_the_reading_change_nothing(name):
    got = read_real(name)
    columns = got.reading.columns
    hints = {"time": columns.time, "value": columns.value, "place": columns.place, "where": columns.where}
    again = read((REAL_FILES / name).read_bytes(), filename=name, cadence=got.reading.cadence, **hints)
    assert (again.times, again.series) == (got.times, got.series)


@pytest.mark.parametrize(
    ("name", "hints"),
    [
        ("id_semarang_dbd_2023.xlsx", {"value": ["P"], "place": ["wilayah"], "year": 2023}),
        ("id_jakarta_dbd_kecamatan_2015_2020.csv", {"time": ["tahun", "bulan"], "place": ["kota_administrasi"]}),
        ("who_flunet_cut.csv", {"time": ["Year", "Week"], "value": ["ALL_INF"], "place": ["Country"]}),
        ("who_flunet_cut.csv", {"value": ["INF_A", "INF_B"]}),
        ("jhu_confirmed_global_cut.csv", {"place": ["Country/Region"], "cumulative": True, "date_order": "mdy"}),
        ("ar_dengue_semana_2024_cut.csv", {"place": ["provincia_residencia"], "week_start": "sunday"}),
        ("ecdc_covid_weekly_cut.csv", {"where": ["indicator:cases"], "cadence": "weekly"}),
    ],
)
def test_other_right_hints_give_the_same_counts(name, hints):
    got, expected = read((REAL_FILES / name).read_bytes(), **hints), EXPECTED[name]
    assert (got.times[0], got.places[expected["place"]].total) == (expected["first"], expected["sum"])


def test_places_with_look_alike_names_stay_apart():
    assert read_real("chap_laos_admin1_monthly.csv").places["Vientiane"].total is None
    assert {"Salta / Capital", "Misiones / Capital"} <= read_real("ar_dengue_semana_2024_cut.csv").places.keys()
    assert read_real("jhu_confirmed_global_cut.csv").places["Korea, South"].total > 0
