import io
import json
import zipfile

import pytest

from models.errors import InvalidRequest
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.process import read_apart
from tests.support.tables import ROOT, Read, lines, read, refusal, workbook

ANALYTICS = {
    "headers": [{"name": "value"}, {"name": "ou", "meta": True}, {"name": "pe", "meta": True}],
    "rows": [["7.0", "AbcdefghiJk", "2015WedW6"], ["5", "AbcdefghiJk", "2015WedW5"]],
    "metaData": {"items": {"AbcdefghiJk": {"name": "Bo"}}, "dimensions": {"pe": [f"2015WedW{n}" for n in (5, 6, 7)]}},
}
TABLE = [["month", "cases"], ["2020-01", 5], ["2020-02", 3]]


def as_json(document):
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            ("São João", each)
            for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850")
        ),
        ("Московская область", "cp1251"),
        ("กรุงเทพมหานคร", "cp874"),
    ],
)
def test_names_survive_their_encoding(name, encoding):
    got = read(f"month;district;cases\r\n2020-01;{name};5\r\n2020-02;{name};3\r\n".encode(encoding))
    assert got.series == {name: [5, 3]}
    assert ("encoding_guessed" in got.warnings) == (not encoding.startswith("utf"))


def test_a_guessed_encoding_can_be_overruled():
    content = "month,district,cases\n2020-01,Łódź,5".encode("cp1250")
    assert (list(read(content, encoding="windows-1250").places), read(content, encoding="cp1250").warnings) == (
        ["Łódź"],
        set(),
    )
    assert refusal(content, encoding="utf-8").hint == refusal(content, encoding="rot13").hint == "encoding"


def test_one_windows_letter_in_utf8_does_not_split_a_place():
    content = "month,district,cases\n2020-01,Metán,5\n".encode() + "2020-02,Metán,3".encode("cp1252")
    assert read(content).series == {"Metán": [5, 3]}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"month,cases\n", "no rows"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><title>Login</title>", "web page"),
        (b'{"headers": [', "line 1"),
        (b'{"httpStatus": "Conflict"}', "no table"),
        (b"PK\x03\x04 and no more", "damaged"),
        (bytes(range(1, 9)) * 50, "not text"),
    ],
)
def test_what_is_no_table_is_named(content, said):
    assert said in refusal(content).cause


def test_analytics_keep_ids_names_and_the_periods_asked_for():
    got = read(as_json(ANALYTICS))
    assert (got.times, got.series) == (["2015-01-28", "2015-02-04", "2015-02-11"], {"Bo": [5, 7, None]})
    assert got.places["Bo"].code == "AbcdefghiJk"
    assert read(as_json(ANALYTICS), absent="zero").values == [5, 7, 0]


def test_an_org_unit_used_as_a_filter_is_still_the_place():
    about = {"items": {"AbcdefghiJk": {"name": "Bo"}}, "dimensions": {"ou": ["AbcdefghiJk"]}}
    document = {
        "headers": [{"name": "pe"}, {"name": "value"}],
        "rows": [["202001", "5"], ["202002", "3"]],
        "metaData": about,
    }
    assert read(as_json(document)).places["Bo"].code == "AbcdefghiJk"


def test_periods_used_as_a_filter_are_refused():
    document = ANALYTICS | {"headers": ANALYTICS["headers"][:2], "rows": [["12", "AbcdefghiJk"]]}
    assert "dimension=pe" in refusal(as_json(document)).fix


def test_a_data_element_is_chosen_by_name_or_id():
    items = {"a1111111111": {"name": "Dengue"}, "b2222222222": {"name": "Malaria"}}
    rows = [[dx, pe, value] for dx, value in zip(items, "51", strict=True) for pe in ("202001", "202002")]
    content = as_json(
        {"headers": [{"name": name} for name in ("dx", "pe", "value")], "rows": rows, "metaData": {"items": items}}
    )
    assert refusal(content).candidates == ("dx:Dengue", "dx:Malaria")
    assert read(content, where=["dx:Malaria"]).values == read(content, where=["dx:b2222222222"]).values == [1, 1]


def test_a_data_value_set_sums_its_categories_and_drops_deleted_values():
    values = [
        {"period": "202001", "categoryOptionCombo": "Prlt0C1RF0s", "value": "2"},
        {"period": "202001", "categoryOptionCombo": "psbwp3CQEhs", "value": "3"},
        {"period": "202002", "categoryOptionCombo": "Prlt0C1RF0s", "value": "4"},
        {"period": "202002", "categoryOptionCombo": "psbwp3CQEhs", "value": "90", "deleted": True},
    ]
    document = {"orgUnit": "DiszpKrYNg8", "dataValues": [value | {"dataElement": "f7n9E0hX8qk"} for value in values]}
    assert read(as_json(document)).series == {"DiszpKrYNg8": [5, 4]}
    document["dataValues"][0]["dataElement"] = "Ix2HsbDMLea"
    assert refusal(as_json(document)).hint == "where"


def test_a_list_of_records():
    assert read(as_json([{"date": "2020-01", "cases": 5}, {"cases": None, "date": "2020-02", "more": {}}])).values == [
        5,
        None,
    ]


@pytest.mark.parametrize("path", sorted((ROOT / "examples" / "data").iterdir()), ids=lambda path: path.name)
def test_the_bundled_files_are_read_without_a_warning(path):
    assert read(path.read_bytes()).warnings == set()


@pytest.mark.parametrize(
    ("limit", "allowed", "content"),
    [
        ("max_file_bytes", 10, "month,cases\n2020-01,5"),
        ("max_file_columns", 3, "month,cases,,,\n2020-01,5"),
        ("max_file_cells", 50, "month,cases\n2020-01,5" + "\n" * 100 + "2020-02,3"),
        ("max_file_cells", 50, "month,district,cases\n2000-01,A,5\n2020-01,B,3"),
        ("max_observations", 1000, "date,cases\n1920-01-01,5\n2020-01-01,3\n2020-01-02,3"),
        ("max_places", 2, lines("month,district,cases", ["2020-01"] * 3, "ABC", [1, 2, 3])),
        ("max_file_sheets", 1, workbook(a=TABLE, b=TABLE)),
        ("max_unpacked_bytes", 1000, workbook(a=TABLE)),
    ],
    ids=lambda value: value if isinstance(value, int) or str(value).startswith("max") else "",
)
def test_a_file_past_a_limit_is_refused_by_its_name(limit, allowed, content):
    assert refusal(content, FileLimits(**{limit: allowed})).limit == limit


def test_a_separate_process_gives_the_same_counts_and_questions():
    content = workbook(data=[["Bulan", "Kasus"], ["Jan", 5], ["Mar", 3]])
    apart, here = Read(read_apart(content, Hints(year=2020), FileLimits())), read(content, year=2020)
    assert vars(apart) | {"counts": None} == vars(here) | {"counts": None}
    with pytest.raises(InvalidRequest) as raised:
        read_apart(content, Hints(), FileLimits())
    assert raised.value.problems == (refusal(content),)


@pytest.mark.parametrize(("column", "row"), [("XFD", 1_048_576), ("CZ", 900_000)])
def test_a_stray_cell_in_the_far_corner_ends_only_the_reader(column, row):
    source, content = zipfile.ZipFile(io.BytesIO(workbook(data=TABLE))), io.BytesIO()
    corner = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row></sheetData>'.encode()
    with source, zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"</sheetData>", corner))
    with pytest.raises(InvalidRequest) as raised:
        read_apart(content.getvalue(), Hints(), FileLimits(max_file_memory_bytes=1_000_000_000))
    assert raised.value.problems[0].limit in ("max_file_memory_bytes", "max_file_cells")
    assert "stray cells" in raised.value.problems[0].fix


def test_true_and_false_in_a_workbook_are_not_the_counts_1_and_0():
    assert read(workbook(data=[["final", "month", "cases"], [True, "2020-01", 1], [False, "2020-02", 0]])).values == [
        1,
        0,
    ]


def test_a_formula_saved_without_its_value_is_missing_and_said():
    got = read(workbook(data=[*TABLE, ["2020-03", "=B2+B3"]]))
    assert (got.values, got.notes) == ([5, 3, None], {"missing_counts"})
