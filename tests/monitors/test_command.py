import json

from tests.support.monitors import steady, table, week

ARU, BIMA = steady(42), steady(42, 20)


def test_one_line_of_cron_sets_a_monitor_up_and_then_feeds_it(embedded, tmp_path):
    def submit(content, day, *options, check=True):
        (tmp_path / "week.csv").write_bytes(content)
        line = ["submit", tmp_path / "week.csv", "--url", embedded.url, "--monitor", "Cron", "--as-of", week(day)]
        return embedded.command(*line, *options, check=check)

    first, second, third = (table({"Aru": ARU[:n], "Bima": BIMA[: min(n, 41)]}) for n in (40, 41, 42))
    assert "add a model" in submit(first, 40, check=False).stderr
    assert "Set up the monitor" in submit(first, 40, "--model", "dengue", "--horizon", 2, "--no-run").stderr
    assert "2 succeeded" in submit(second, 41, "--model", "dengue", "--horizon", 2).stdout
    assert "other settings" in submit(third, 42, "--horizon", 3, check=False).stderr
    assert "Stopped reporting: Bima" in submit(third, 42, "--save", tmp_path / "out").stdout
    assert (tmp_path / "out" / "forecast.csv").read_text().count("\n") == 1 + 2 * 2
    again = submit(third, 42, "--json")
    assert "already has this file" in again.stderr
    assert json.loads(again.stdout)["changes"]["since"] == str(week(41))
    refused = submit(table({"Ende": ARU, "Flores": BIMA}), 43, check=False)
    assert (refused.returncode, "--misfit merge" in " ".join(refused.stderr.split())) == (1, True)
