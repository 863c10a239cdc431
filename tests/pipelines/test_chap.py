import csv
import re
import shlex
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from service.cli import main
from tests.support.panels import made_up

PROJECT = (Path(__file__).parents[2] / "examples/chap/MLproject").read_text()
MONDAYS = [date(2003, 12, 29) + timedelta(weeks=week) for week in range(33)]
SPELLINGS = {
    "months": made_up(months=33)[0],
    "ranges": [f"{day}/{day + timedelta(days=6)}" for day in MONDAYS],
    "weeks": [f"2004-W{week:02}" for week in range(1, 34)],
    "sunday weeks": [f"2004-S{week:02}" for week in range(1, 34)],
}


def chap(folder, labels, counts, future=slice(30, None)):
    """Runs the project's own two commands."""
    for name, part in (("train_data", slice(20)), ("historic_data", slice(30)), ("future_data", future)):
        rows = [
            f"0,{label},{place},{'' if name == 'future_data' else count},{len(str(count))},{1000 * (index + 1)}"
            for index, (place, row) in enumerate(counts.items())
            for label, count in zip(labels[part], row[part], strict=True)
        ]
        (folder / name).write_text("\n".join([",time_period,location,disease_cases,rainfall,population", *rows]))
    paths = {name: shlex.quote(str(folder / name)) for name in re.findall(r"\{(\w+)\}", PROJECT)}
    for command in re.findall(r'command: "epikal (.*)"', PROJECT):
        done = CliRunner().invoke(main, shlex.split(command.format(**paths)), catch_exceptions=False)
    return done


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_every_future_row_gets_draws_from_the_newer_history_under_its_own_label(tmp_path, labels):
    rising = [5 + week % 2 for week in range(20)] + [min(60, 8 * week) + week % 3 for week in range(1, 14)]
    done = chap(tmp_path, labels, {"001": rising, "NA": [""] * 33})
    header, *rows = csv.reader((tmp_path / "out_file").read_text().splitlines())
    assert header[:3] == ["time_period", "location", "sample_0"]
    assert [row[:2] for row in rows] == [[label, place] for place in ("001", "NA") for label in labels[30:]]
    own, stand_in = (np.median(np.array(rows[row][2:], float)) for row in (0, 3))
    assert 30 < own < 120
    assert (stand_in, "'NA' has no forecast of its own" in done.output) == (2 * own, True)


def test_a_future_that_is_past_is_refused(tmp_path):
    done = chap(tmp_path, SPELLINGS["months"], {"a": [3] * 33}, slice(29, None))
    assert (done.exit_code, "do not all follow" in done.output) == (1, True)
