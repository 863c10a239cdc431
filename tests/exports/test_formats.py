import csv
from dataclasses import replace
from datetime import date, timedelta

import pytest

from models.errors import InvalidRequest
from models.schema.forecast import LEVELS
from service.exports.dhis2 import data_value_set
from service.exports.forecasts import Exported, PlaceForecast
from service.exports.hubverse import COLUMNS, hubverse_rows
from service.exports.spreadsheet import csv_text
from tests.support.tables import REAL_FILES, needs_real_files


def exported(times, cadence, location="06", quantiles=None):
    quantiles = quantiles or [[100 * level - 2 for level in LEVELS]] * len(times)
    about = {"method": "auto", "members": [], "job": "j", "place": "California", "code": location, "of": "cases"}
    return Exported(PlaceForecast(times=times, levels=list(LEVELS), quantiles=quantiles, **about), cadence, location)


@needs_real_files
def test_a_real_hub_submission_is_reproduced_to_the_letter():
    header, *rows = (REAL_FILES.parent / "hub" / "FluSight-ensemble_2023-24.csv").read_text().splitlines()
    rows = [row for row in rows if row.startswith("2023-11-18,") and ",06," in row]
    values = [float(row[-1]) for row in csv.reader(rows)]
    sundays = [str(date(2023, 11, 12) + timedelta(weeks=week)) for week in range(4)]
    forecast = exported(sundays, "weekly", quantiles=[values[start : start + 23] for start in range(0, 92, 23)])
    assert csv_text(COLUMNS, hubverse_rows([forecast], "wk inc flu hosp", None)).splitlines() == [header, *rows]


@pytest.mark.parametrize(
    ("times", "cadence", "reference", "expected"),
    [
        (
            ["2024-01-01", "2024-02-01"],
            "monthly",
            None,
            [("2024-01-31", 0, "2024-01-31"), ("2024-01-31", 1, "2024-02-29")],
        ),
        (["2024-02-01"], "monthly", date(2023, 11, 30), [("2023-11-30", 3, "2024-02-29")]),
        (["2023-11-12"], "weekly", date(2023, 11, 25), [("2023-11-25", -1, "2023-11-18")]),
        (["2023-11-12"], "daily", date(2023, 11, 11), [("2023-11-11", 1, "2023-11-12")]),
    ],
)
def test_the_target_ends_horizon_periods_after_the_reference_date(times, cadence, reference, expected):
    rows = list(hubverse_rows([exported(times, cadence)], None, reference))
    assert [(row[0], row[2], row[3]) for row in rows[::23]] == expected
    assert min(row[-1] for row in rows) == 0


@pytest.mark.parametrize("cadence", ["weekly", "monthly"])
def test_a_reference_date_inside_a_period_is_refused(cadence):
    with pytest.raises(InvalidRequest, match="not the last day"):
        list(hubverse_rows([exported(["2024-01-01"], cadence)], None, date(2024, 1, 3)))


def test_dhis2_gets_its_own_period_ids_and_whole_numbers_as_text():
    values = data_value_set([exported(["2025-12-28"], "weekly", "Ab1")], "med", "low", "high").model_dump()[
        "dataValues"
    ]
    assert [(each["dataElement"], each["value"]) for each in values] == [("med", "48"), ("low", "0"), ("high", "96")]
    assert {(each["period"], each["orgUnit"]) for each in values} == {("2025SunW53", "Ab1")}


@pytest.mark.parametrize(
    ("change", "copies", "said"),
    [({}, 2, "same place"), ({"location": None}, 1, "org unit"), ({"cadence": None}, 1, "needs dates")],
)
def test_what_dhis2_would_misfile_is_refused(change, copies, said):
    with pytest.raises(InvalidRequest, match=said):
        data_value_set([replace(exported(["2024-01-01"], "monthly"), **change)] * copies, "med", None, None)


def test_a_hub_can_have_whole_numbers():
    forecast = exported(["2024-01-01"], "monthly", quantiles=[[-1.2, 0.4, 2.6, *[7.5 + 0.01 * n for n in range(20)]]])
    values = [row[-1] for row in hubverse_rows([forecast], None, None, whole=True)]
    assert [repr(value) for value in values[:5]] == ["0", "0", "3", "8", "8"]
