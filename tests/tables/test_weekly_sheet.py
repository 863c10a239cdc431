"""A sheet as an office keeps it: a row for each week, a column for each district, and their total."""

from tests.support.tables import read

SHEET = """Week starting,Aru,Bima,Dompu,Ende,Flores,Total
2024-01-06,5,7,1,2,0,15
2024-01-13,4,9,0,1,1,15
2024-01-20,8,2,3,0,4,17
2024-01-27,6,6,2,5,1,20
"""


def test_a_heading_that_says_when_the_week_starts_leaves_no_doubt():
    assert "week_start_assumed" not in read(SHEET).warnings
    assert "week_start_assumed" in read(SHEET.replace("Week starting", "Week")).warnings


def test_the_total_is_not_offered_as_a_covariate():
    got = read(SHEET)
    assert (got.reading.columns.unused, got.reading.columns.numeric) == (["Total"], [])
