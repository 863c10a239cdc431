"""Made-up files in layouts that real offices use, each with its right reading in `faults/expected.json`."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from models.errors import InvalidRequest
from service.tables.hints import Hints
from tests.support.tables import REAL_FILES, lines, read, refusal, workbook

FOLDER = Path(__file__).parent / "faults"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
OTHER_PERIODS = {
    "fin_april.json": "financial years",
    "aprils.json": "half-years",
    "sixmonthly.json": "half-years",
    "bimonthly.json": "two months",
    "novq.json": "quarters from November",
}
REFUSED = {*OTHER_PERIODS, "mistyped_date_beside_week.csv"}
READABLE = [name for name, expected in EXPECTED.items() if "sum" in expected and name not in REFUSED]


def content(name):
    return (FOLDER / name).read_bytes()


def as_hints(given):
    return {
        name: [each] if Hints.model_fields[name].default == [] and isinstance(each, str) else each
        for name, each in given.items()
    }


def facts(got, expected):
    place = got.places[expected["place"] or "all"]
    return {"first": got.times[0], "periods": place.reported, "sum": place.total}


@pytest.mark.parametrize("name", READABLE)
def test_the_file_gives_its_right_reading(name):
    expected = EXPECTED[name]
    got = read(content(name), **as_hints(expected["hints"]))
    assert facts(got, expected).items() <= expected.items()
    assert "total_disagrees" not in got.warnings


def answers(data, hints, depth=5):
    """The readings that the offered answers lead to."""
    try:
        yield read(data, **as_hints(hints))
    except InvalidRequest as error:
        question = error.problems[0]
        if depth and getattr(question, "hint", None):
            offered = list(question.candidates) or {"year": [2024]}.get(question.hint, [])
            pairs = [list(pair) for pair in combinations(offered, 2)] if question.hint == "time" else []
            for answer in [*pairs, *offered]:
                if answer != hints.get(question.hint):
                    yield from answers(data, hints | {question.hint: answer}, depth - 1)


@pytest.mark.parametrize("name", READABLE)
def test_answering_its_questions_leads_to_the_right_sum(name):
    expected = EXPECTED[name]
    # Nothing in a file can say that its absent rows are zeros, and either way the sum is the same.
    totals = ({place.total for place in got.places.values()} for got in answers(content(name), {}))
    assert any(expected["sum"] in each for each in totals)


@pytest.mark.parametrize("path", sorted(REAL_FILES.glob("*_*")), ids=lambda path: path.name)
def test_no_question_about_a_real_file_is_a_dead_end(path):
    assert next(answers(path.read_bytes(), {}), None)


@pytest.mark.parametrize(("name", "kind"), OTHER_PERIODS.items())
def test_other_dhis2_periods_are_refused_by_name(name, kind):
    assert kind in refusal(content(name)).cause
    across = json.loads(content(name))["metaData"]["dimensions"]["pe"]
    assert kind in refusal(f"district,{','.join(across)}\nHarbour{',5' * len(across)}").cause


def test_a_mistyped_date_is_refused_and_the_weeks_can_be_followed():
    name = "mistyped_date_beside_week.csv"
    assert "Row 16 has '2022-04-06'" in refusal(content(name)).cause
    assert facts(read(content(name), time=["epiweek"]), EXPECTED[name]).items() <= EXPECTED[name].items()


def test_new_cases_beside_plain_cases_are_a_question():
    assert set(refusal(content("new_beside_current_cases.csv")).candidates) >= {"baru", "kasus"}


def test_quiet_last_weeks_of_a_sporadic_disease_are_zeros():
    got = read(content("stored_zeros_omitted.json"), absent="zero")
    assert (got.values[-5:], got.warnings) == ([0] * 5, set())


def test_the_sum_of_the_places_is_no_place_under_any_name():
    table = content("places_beside_total_and_running_total.csv").replace(b"total,cumulative", b"Gesamt,Laufend")
    assert set(read(table, value=["*"]).places) == {"Kota Utara", "Kota Selatan", "Kota Barat"}


@pytest.mark.parametrize(
    ("title", "first", "cadence"),
    [
        ("Week 12 of 2023", "2023-03-20", "weekly"),
        ("Triwulan 2 2023", "2023-04-01", "quarterly"),
        ("Mei 2023", "2023-05-01", "monthly"),
    ],
)
def test_a_title_may_give_any_one_period(title, first, cadence):
    got = read(f"Dengue {title}\ndistrict,cases\nHarbour,5\nUplands,7")
    assert (got.times, got.reading.cadence, got.series["Uplands"]) == ([first], cadence, [7])


def test_a_title_that_spans_months_gives_no_period():
    assert refusal("January to March 2023\ndistrict,cases\nHarbour,5\nUplands,7").hint == "time"


@pytest.mark.parametrize(
    ("table", "cell"),
    [
        ("month,cases\n2023-01,5\n2023-02,3\n2023-03,9\nTotal,{17}", "B5"),
        ("month,cases\n2023-01,5\n2023-02,3\n2023-03,9\n,{17}", "B5"),
        ("district,2023-01,2023-02,Total\nHarbour,5,3,8\nUplands,9,8,{17}", "D3"),
        ("district,2023-01,2023-02\nHarbour,5,9\nUplands,9,8\nTotal,14,{17}\nAverage,7,8", "C4"),
        (
            "month,district,cases\n2023-01,A,5\n2023-01,B,1\n2023-01,Total,6\n2023-02,A,9\n2023-02,B,8\n2023-02,Total,{17}",
            "C7",
        ),
    ],
)
def test_a_total_in_the_file_must_agree(table, cell):
    assert read(table.replace("{17}", "17")).warnings == set()
    (warning,) = read(table.replace("{17}", "27")).reading.warnings
    assert (warning.code, warning.values["cell"], warning.values["sum"]) == ("total_disagrees", cell, 17)


def test_the_cells_that_were_read_are_shown():
    cells = read("Dengue\nno,district,2023-01,2023-02,Total\n1,Harbour,5,3,8\n2,Uplands,9,8,17").reading.cells
    assert (cells.ranges, cells.count, cells.sum) == (["C3:D4"], 4, 25)
    sheet = [["month", "deaths", "cases"], ["Jan", 0, 5], ["Feb", 1, 3]]
    assert read(workbook(**{"2022": sheet, "2023": sheet})).reading.cells.ranges == ["2022!C2:C3", "2023!C2:C3"]


def test_a_cell_is_never_counted_twice():
    table = lines("year,cases Jan,cases Feb,visits", [2020, 2021], [1, 2], [3, 4], [50, 60])
    assert "D2 would be counted more than once" in refusal(table, value=["cases", "visits"]).cause
