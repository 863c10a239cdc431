from datetime import date

from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from service.charts.drawing.ticks import mark_dates, mark_numbers
from service.languages import Language

AXES = Figure().add_subplot()
PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", ",")


def read(label):
    if label[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹":
        factor, _, power = label.rpartition("10")
        return float(factor.rstrip("\N{MULTIPLICATION SIGN}") or 1) * 10.0 ** int(power.translate(PLAIN))
    return float(label.translate(PLAIN).rstrip("kMB")) * {"k": 1e3, "M": 1e6, "B": 1e9}.get(label[-1], 1)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-9, 9), st.integers(-20, 20), st.floats(-6, 1))
@example(8.09, 7, -3)
def test_a_tick_says_where_it_stands_at_any_scale(start, power, spread):
    low, span = start * 10.0**power, 10.0 ** (power + spread)
    AXES.set_ylim(low, low + span)
    mark_numbers(AXES.yaxis, 5, Language("en"))
    labels = [label.get_text() for label in AXES.get_yticklabels()]
    assert labels
    assert all(abs(read(label) - tick) < span / 100 for label, tick in zip(labels, AXES.get_yticks(), strict=True))


def test_dates_name_each_year_once_in_the_readers_language():
    AXES.set_xlim(date(2020, 7, 20).toordinal(), date(2021, 3, 10).toordinal())
    mark_dates(AXES.xaxis, 600, Language("id"), shortest_days=28)
    labels = [label.get_text() for label in AXES.get_xticklabels()]
    assert labels == ["Agu\n2020", "Sep", "Okt", "Nov", "Des", "Jan\n2021", "Feb", "Mar"]


def test_years_take_no_separator_and_counts_do():
    AXES.set(xlim=(2017.5, 2022.5), ylim=(2017.5, 2022.5))
    for axis in (AXES.xaxis, AXES.yaxis):
        mark_numbers(axis, 3, Language("en"), whole=True)
    assert [label.get_text() for label in AXES.get_xticklabels()] == ["2018", "2020", "2022"]
    assert [label.get_text() for label in AXES.get_yticklabels()] == ["2,018", "2,020", "2,022"]
    assert Language("id").period(2020.5) == "t = 2020,5"
