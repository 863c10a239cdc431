import pytest

from models.schema.job import Note
from service.languages import Language


@pytest.mark.parametrize(
    ("value", "english", "indonesian"),
    [
        (40479023, "40,479,023", "40.479.023"),
        (0.50341, "0.5034", "0,5034"),
        (999.96, "1,000", "1.000"),
        (-0.0, "0", "0"),
        (-2.5e-7, "-2.5\N{MULTIPLICATION SIGN}10⁻⁷", "-2,5\N{MULTIPLICATION SIGN}10⁻⁷"),
        (1e15, "10¹⁵", "10¹⁵"),
    ],
)
def test_numbers_are_written_as_each_language_writes_them(value, english, indonesian):
    assert (Language("en").number(value), Language("id").number(value)) == (english, indonesian)


@pytest.mark.parametrize(
    ("cadence", "time", "name"),
    [
        ("monthly", "2021-03-01", "March 2021"),
        ("monthly", "2021-03-15", "the period from 15 Mar 2021"),
        ("weekly", "2021-03-01", "the week of 1 Mar 2021"),
        ("daily", "2021-03-01", "1 Mar 2021"),
        ("yearly", "2021-01-01", "2021"),
        (None, 2.5, "t = 2.5"),
    ],
)
def test_a_period_is_named_by_its_length(cadence, time, name):
    assert Language("en", cadence).period(time) == name


def test_a_note_is_said_from_its_code_and_values():
    values = {"series": "cases", "time": "2021-05-01", "median": 1200, "lower": 900, "upper": 2100}
    said = Language("id", "monthly").note(Note(code="outlook_next", message="", values=values))
    assert said == "Untuk Mei 2021, diprakirakan sekitar 1.200 kasus (interval 95%: 900 sampai 2.100)."


@pytest.mark.parametrize("code", ["from_a_later_version", "outlook_next"])
def test_a_note_without_a_sentence_or_its_values_stays_in_english(code):
    assert Language("id").note(Note(code=code, message="As it came.")) == "As it came."


def test_braces_in_a_users_text_are_not_fields():
    assert Language("en")("Threshold of {parameter}", parameter="{0.__class__}") == "Threshold of {0.__class__}"


def test_a_week_is_called_a_week_once():
    note = Note(code="any", message="For the week of 2019-10-19, expect 5.", values={"time": "2019-10-19"})
    assert Language("en", "weekly").note(note) == "For the week of 19 Oct 2019, expect 5."
    assert Language("id", "weekly").numbered("2019-12-30") == "Minggu ke-1 tahun 2020 (30 Des sampai 5 Jan 2020)"
