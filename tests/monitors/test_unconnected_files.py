"""Files that no earlier count can confirm."""

import pytest

from service.monitors import misfits
from service.monitors.history import History
from tests.support.monitors import snapshot, table, week
from tests.support.tables import workbook

HELD = table({"Aru": [50, 60] * 5, "Bima": [20] * 10}, 10)


def reason(content, held="counts.csv", name="Book1.csv"):
    history = History([snapshot(HELD, week(20), filename=held)])
    try:
        misfits.check(history, snapshot(content, week(22), filename=name), "refuse")
    except misfits.Misfit as misfit:
        return misfit.problems[0].note
    return None


def counts(aru, bima, first=20):
    return table({"Aru": [aru, aru + 1], "Bima": [bima + 1, bima]}, first)


def test_one_that_drops_the_name_of_the_disease_is_refused_unless_it_repeats_a_period():
    assert reason(counts(55, 20), held="dbd.csv").values == {"our_disease": "dengue"}
    assert reason(counts(60, 20, first=19), held="dbd.csv") is None


@pytest.mark.parametrize("first", [8, 20], ids=["earlier", "later"])
def test_where_no_file_names_one_the_size_of_the_counts_decides(first):
    assert reason(counts(3, 1, first)).values == {"count": 5, "lowest": 70, "highest": 80}
    assert reason(counts(900, 300, first)).code == "other_size"
    assert reason(counts(150, 60, first)) is None


def test_an_outbreak_of_any_size_is_taken_from_a_file_that_names_the_disease():
    assert reason(counts(900, 300), held="dbd.csv", name="dengue 21.csv") is None


def test_the_title_of_a_workbook_names_its_disease():
    rows = [["Malaria by district"], [], ["district", "week", "cases"]]
    rows += [[place, str(week(index)), 45 - index] for place in ("Aru", "Bima") for index in (20, 21)]
    assert reason(workbook(Sheet1=rows), held="dbd.csv", name="Book1.xlsx").values["disease"] == "malaria"
