"""However a table is saved, it reads the same or the reader asks. However it is damaged, the reader does not crash."""

import csv
import io
import json
import os
import random
import re
from contextlib import suppress
from datetime import date

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from models.errors import InvalidRequest
from models.periods import Period, dhis2_id
from tests.support.tables import read, workbook
from tests.tables.test_layout import LAYOUTS
from tests.tables.test_sources import ANALYTICS

EFFORT = int(os.environ.get("FUZZ_EFFORT", "1"))
PLACES = ["São Paulo", "Korea, South", "Kab. Bogor", "Côte d'Or", "Mei Ling", "Marsabit"]
HEADERS = [("district", "date", "cases"), ("Kabupaten", "Tanggal", "Jumlah Kasus"), ("Municipio", "Fecha", "Casos")]
INDONESIAN = "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember"
FRENCH = "janvier février mars avril mai juin juillet août septembre octobre novembre décembre"
DATES = {
    "iso": (lambda period: str(period.start), {}),
    "dhis2": (dhis2_id, {}),
    "midnight": (lambda period: f"{period.start} 00:00:00", {}),
    "day first": (lambda period: f"{period.start:%d/%m/%Y}", {"date_order": "dmy"}),
    "short": (lambda period: f"{period.start:%d.%m.%y}", {"date_order": "dmy"}),
    "month first": (lambda period: f"{period.start.month}/{period.start.day}/{period.start:%y}", {"date_order": "mdy"}),
    "indonesian": (
        lambda period: f"{period.start.day} {INDONESIAN.split()[period.start.month - 1]} {period.start.year}",
        {},
    ),
    "french": (lambda period: f"{period.start.day} {FRENCH.split()[period.start.month - 1]} {period.start.year}", {}),
    "serial": (lambda period: str((period.start - date(1899, 12, 30)).days), {}),
}
NUMBERS = {
    "plain": (str, {}),
    "point zero": ("{:.1f}".format, {}),
    "commas": ("{:,}".format, {"decimal": "."}),
    "points": (lambda count: f"{count:,}".replace(",", "."), {"decimal": ","}),
    "spaces": (lambda count: f"{count:,}".replace(",", "\xa0"), {}),
}


@st.composite
def tables(draw):
    cadence = draw(st.sampled_from(["daily", "weekly", "monthly"]))
    start = draw(st.dates(date(1995, 1, 1), date(2030, 1, 1)))
    if cadence != "daily":
        start = start.replace(day=1) if cadence == "monthly" else date.fromordinal(start.toordinal() - start.weekday())
    periods = [Period.starting(start, cadence)]
    for _ in range(draw(st.integers(3, 30))):
        periods.append(periods[-1].following())
    generator = draw(st.randoms(use_true_random=True))
    scale = draw(st.sampled_from([3, 60, 3000, 3_000_000]))
    series = {}
    for place in draw(st.lists(st.sampled_from(PLACES), min_size=1, max_size=4, unique=True)):
        counts = [None if generator.random() < 0.1 else generator.randrange(scale) for _ in periods[2:]]
        series[place] = [scale, 0, *counts]
    return periods, series


@settings(
    max_examples=150 * EFFORT, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    table=tables(),
    header=st.sampled_from(HEADERS),
    dates=st.sampled_from(list(DATES)),
    numbers=st.sampled_from(list(NUMBERS)),
    missing=st.sampled_from(["", "-", "NA"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    padding=st.sampled_from(["{}", " {} "]),
    wide=st.booleans(),
    dressed=st.booleans(),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "workbook"]),
    generator=st.randoms(use_true_random=True),
)
def test_a_table_reads_the_same_however_it_is_saved(
    table, header, dates, numbers, missing, case, padding, wide, dressed, separator, encoding, generator
):
    periods, series = table
    (spell_date, date_hint), (spell_number, number_hint) = DATES[dates], NUMBERS[numbers]
    times = [spell_date(period) for period in periods]
    cells = {
        place: [missing if each is None else spell_number(each) for each in counts] for place, counts in series.items()
    }
    if wide:
        head, body = [header[0], *times], [[place, *counts] for place, counts in cells.items()]
    else:
        head, body = (
            header,
            [[place, *pair] for place, counts in cells.items() for pair in zip(times, counts, strict=True)],
        )
    generator.shuffle(body)
    rows = [head, *body]
    if dressed:
        rows = [
            ["Weekly bulletin, district office"],
            [],
            *rows,
            ["Total", *[""] * (len(head) - 2), "999"],
            [],
            ["Source: us"],
        ]
    rows = [[padding.format(case(cell)) for cell in row] for row in rows]
    if encoding == "workbook":
        content = workbook(data=rows)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        content = text.getvalue().encode(encoding)

    hints, truthful = {}, date_hint | number_hint
    while True:
        try:
            got = read(content, **hints)
            break
        except InvalidRequest as refusal:
            asked = getattr(refusal.problems[0], "hint", None)
            if asked in hints or asked not in truthful or truthful[asked] not in refusal.problems[0].candidates:
                raise
            hints[asked] = truthful[asked]
    assert got.times == [str(period.start) for period in periods]
    assert got.series == {case(place): counts for place, counts in series.items()}


SEEDS = [table.encode() for table in LAYOUTS.values()] + [json.dumps(ANALYTICS).encode()]
SPLINTERS = [
    *',;\t"\n -/.:0',
    *("", "\0", "\xff", "Total", "2023", "13", "53", "W53", "Feb", "31/12/9999", "0001-01-01", "1e308", "-1", "1.074"),
    *(
        "cases",
        "deaths",
        "year",
        "week",
        "day",
        "population",
        "cumulative",
        "sex",
        "id",
        "name",
        "Q4",
        "\n\n",
        "null",
        "[]",
    ),
]
HINTS = {
    "time": [["month"], ["Bulan", "Tahun"], ["period"], ["cases"], ["district"]],
    "value": [["*"], ["#"], ["cases"], ["month"], ["cases", "cases"]],
    "place": [["district"], ["cases"], ["month"], ["No"]],
    "population": ["cases", "district"],
    "where": [["district:Bogor"], [":"], ["month:2023-01"], ["period:"]],
    "year": [1800, 2023, 2200],
    "cadence": ["daily", "weekly", "biweekly", "monthly", "quarterly", "yearly"],
    "week_start": ["sunday", "january_1"],
    "date_order": ["dmy", "ymd"],
    "decimal": [","],
    "cumulative": [True, False],
    "absent": ["zero"],
    "sheet": ["*"],
}


def damaged(generator):
    parts = [part for part in re.split(r"(\W)", generator.choice(SEEDS).decode()) if part]
    for _ in range(generator.choice([0, 1, 1, 2, 3, 8])):
        at = generator.randrange(len(parts))
        change = generator.choice(
            [[generator.choice(SPLINTERS)], [generator.choice(parts)], [], parts[at : at + 9] * 2]
        )
        parts[at : at + generator.choice([0, 1, 1, 12])] = change or [""]
    return "".join(parts).encode("latin-1")


@pytest.mark.parametrize("seed", range(4 * EFFORT))
def test_a_damaged_file_with_any_hints_is_read_or_refused(seed):
    generator, read_whole = random.Random(seed), 0
    for _ in range(150):
        hints = {
            name: generator.choice(HINTS[name])
            for name in generator.sample(list(HINTS), generator.choice([0, 0, 1, 3]))
        }
        with suppress(InvalidRequest):
            got = read(damaged(generator), **hints)
            assert got.times == sorted(set(got.times))
            assert all(len(values) == len(got.times) for values in got.series.values())
            assert np.isfinite([value for values in got.series.values() for value in values if value is not None]).all()
            read_whole += 1
    assert read_whole > 20


def test_a_damaged_workbook_is_read_or_refused():
    generator, refused = random.Random(0), 0
    whole = workbook(data=[["month", "cases"], ["2020-01", 5], ["2020-02", 3]])
    for _ in range(100 * EFFORT):
        content = bytearray(whole)
        content[generator.randrange(len(whole))] ^= 1 << generator.randrange(8)
        try:
            assert read(bytes(content)).values == [5, 3]
        except InvalidRequest:
            refused += 1
    assert refused
