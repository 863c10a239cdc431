"""What `epikal submit` says of counts that are still arriving."""

import json

import pytest
from click.testing import CliRunner

from service.cli.submit import command
from tests.support.monitors import table, week

COUNTS = [40, 42, 38, 41, 39, 40, 30, 10]
PLAIN = table({"Aru": COUNTS})
# Each week's 40 cases come in two reports, of 30 and then 10.
DATED = "week,report date,cases\n" + "".join(
    f"{week(index)},{week(index + delay)},{count}\n" for index in range(10) for delay, count in ((1, 30), (2, 10))
)


@pytest.fixture
def submit(embedded):
    def submit(content, *options):
        arguments = ["-", "--model", "dengue", "--json", "--url", embedded.url, *map(str, options)]
        return CliRunner().invoke(command, arguments, input=content, catch_exceptions=False)

    return submit


def nowcast(done):
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)["result"]["nowcast"]["cases"]


def test_stated_shares_scale_the_last_periods_up(submit):
    found = nowcast(submit(PLAIN, "--completeness", "0.75,0.25"))
    assert (found["reported"], found["completeness"]) == ([30, 10], [0.75, 0.25])
    assert [quantiles[11] for quantiles in found["quantiles"]] == pytest.approx([40, 40], rel=0.2)


def test_incomplete_periods_are_not_taken_for_a_fall(submit):
    found = nowcast(submit(PLAIN, "--incomplete", 2))
    assert found["times"] == [str(week(6)), str(week(7))]
    assert found["quantiles"][-1][11] > 2 * COUNTS[-1]


def test_as_of_leaves_later_reports_out(submit):
    found = nowcast(submit(DATED, "--as-of", week(7)))
    assert (found["times"][-1], found["reported"][-1]) == (str(week(6)), 30)
    assert found["completeness"][-1] == pytest.approx(0.75, abs=0.05)


def test_a_monitor_takes_the_shares_as_a_setting_and_as_of_as_the_files_date(submit, embedded):
    done = submit(PLAIN, "--monitor", "Late", "--incomplete", 2, "--as-of", week(8), "--no-run")
    assert done.exit_code == 0, done.output
    [monitor] = embedded.client.get("/v1/monitors", params={"name": "Late"}).json()["items"]
    assert (monitor["completeness"], monitor["as_of"]) == ([None, None], str(week(8)))


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (PLAIN, ["--completeness", "90,60"], "such as 0.9,0.6,0.2"),
        (PLAIN, ["--completeness", "0.5", "--incomplete", 1], "or else --incomplete"),
        (PLAIN, ["--as-of", week(7)], "no dates of report"),
        (DATED, ["--incomplete", 1], "the completeness is learned"),
    ],
    ids=["percentages", "both", "no dates", "dates"],
)
def test_options_that_do_not_suit_the_file_are_refused(submit, content, options, said):
    done = submit(content, *options)
    assert done.exit_code != 0
    assert said in " ".join(done.stderr.split())
