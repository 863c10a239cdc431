"""The list, the bulletin and the workbook of a batch of real fits."""

import csv
import io
import json
import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

from service.report.bulletin import Bulletin, Notice, bulletin_page
from store import batches

SRI_LANKA = Path(__file__).parents[4] / "shared" / "data" / "panels" / "dengue_sri_lanka.csv"
STEADY = [40, 44, 38, 42, 40, 36, 46, 40, 42, 38, 44, 40]
PLACES = {
    "Calm": [*STEADY, 41, 39, 40, 42],
    "=<b>Small</b>": [count // 10 for count in STEADY] + [6, 10, 16, 25],
    "Large": [*STEADY, 60, 100, 160, 250],
    "Late": [*STEADY, 41, 39, "", ""],
    "Silent": [*STEADY, 41, 39, 0, 0],
    "Empty": [""] * 16,
}


def run(service, content, **more):
    dataset = service.client.post("/v1/datasets", content=content).json()
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {}}
    batch = service.client.post("/v1/batches", json={"request": request, **more}).json()
    return f"/v1/batches/{service.ended(batch['id'], 'batches')['id']}"


@pytest.fixture(scope="module")
def path(embedded):
    weeks = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(16)]
    rows = (
        f"{week},{name},200000,{n}" for name, counts in PLACES.items() for week, n in zip(weeks, counts, strict=True)
    )
    return run(embedded, "\n".join(["week,district,population,cases", *rows]))


def test_the_list_puts_the_largest_excess_first_and_calls_no_silent_place_normal(embedded, path):
    assert [row["place"] for row in embedded.client.get(f"{path}/results").json()["rows"]] == sorted(PLACES)
    table = embedded.client.get(f"{path}/results?sort=priority").json()
    first, second = table["rows"][:2]
    assert [row["priority"] for row in table["rows"]] == [1, 2, 3, 4, 5, 6]
    assert (first["place"], second["place"]) == ("Large", "=<b>Small</b>")
    assert (first["latest_count"], first["rate_per_100k"], first["latest_week"]) == (250, 125, "2024-W16")
    assert re.fullmatch(r"6\.\d times the recent 4\d; up 156% on the previous 2 weeks", first["reason"])
    assert (table["levels"], table["not_reporting"]) == ({"alert": 2, "watch": 0, "normal": 1, "unknown": 3}, 3)
    reasons = {row["place"]: row["reason"] for row in table["rows"]}
    assert reasons["Late"] == "No report for 2 periods; the count before was 39"
    assert reasons["Silent"].startswith("Suddenly zero")


def test_the_whole_area_has_a_fit_that_pipelines_do_not_see(embedded, path):
    area, batch = embedded.client.get(f"{path}/results").json()["whole_area"], embedded.client.get(path).json()
    assert (area["latest_count"], area["status"]) == (317, "succeeded")
    assert area["reason"].endswith("(no report)"), "One place is late."
    assert "Dengue · Whole area, without " in embedded.client.get(f"/v1/jobs/{area['job']}/report?fragment=true").text
    assert (batch["total"], sum(batch["counts"].values())) == (6, 6)
    for route in (f"/v1/jobs?batch={batch['id']}", f"{path}/results?format=csv", f"{path}/forecast"):
        assert area["job"] not in embedded.client.get(route).raise_for_status().text


def test_jobs_are_found_by_level_and_by_place_in_any_case(embedded, path):
    def places(query):
        found = embedded.client.get(f"/v1/jobs?batch={path.rpartition('/')[2]}&{query}").json()["items"]
        return {job["place"] for job in found}

    assert places("level=alert") == {"Large", "=<b>Small</b>"}
    assert places("level=normal&level=unknown") == {"Calm", "Late", "Silent"}
    assert places("place=lARGE") == {"Large"}


def test_the_csv_keeps_its_first_columns_and_the_workbook_keeps_text_as_text(embedded, path):
    header = next(csv.reader(embedded.client.get(f"{path}/results?format=csv").text.splitlines()))
    assert (header[:4], header[19:22]) == (["place", "code", "status", "trend"], ["job", "priority", "level"])
    book = openpyxl.load_workbook(io.BytesIO(embedded.client.get(f"{path}/results?format=xlsx&lang=id").content))
    titles, first, second = list(book.active.rows)[3:6]
    cells = {title.value: cell.value for title, cell in zip(titles, first, strict=True)}
    assert (cells["Wilayah"], cells["Tingkat"], cells["Dilaporkan"]) == ("Large", "Siaga", 250)
    assert (second[1].value, second[1].data_type) == ("=<b>Small</b>", "s")


@pytest.mark.parametrize("language", ["en", "id"])
def test_the_bulletin_of_hundreds_of_places_prints_on_one_sheet(embedded, path, browser, language):
    assert "=&lt;b&gt;Small" in embedded.client.get(f"{path}/report?lang={language}").text
    batch = batches.get(embedded.database, "default", path.rpartition("/")[2])
    members, auxiliary = (read(embedded.database, "default", batch.id) for read in (batches.members, batches.auxiliary))
    watched = json.loads(
        json.dumps(next(job for job in members if job.place == "Calm").summary).replace('"normal"', '"watch"')
    )
    many = [
        replace(job, place=f"Kabupaten Penukal Abab {copy}")
        for copy in range(74)
        for job in [*members, replace(members[0], summary=watched)]
    ]
    page = browser.new_page()
    for notices in ([], [Notice("Newly on alert", "Kabupaten Penukal Abab, " * 7)] * 4):
        page.set_content(bulletin_page(Bulletin(batch.id, {}, batch.created_at, many, auxiliary, language, notices)))
        assert page.locator(".tally b").all_inner_texts() == ["148", "74", "74", "222"]
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
    page.close()


@pytest.mark.skipif(not SRI_LANKA.exists(), reason="The panel is other people's data.")
def test_sri_lankas_outbreak_of_october_2019_is_on_alert(embedded):
    header, *rows = SRI_LANKA.read_text().splitlines()
    content = "\n".join([header, *(row for row in rows if row < "2019-10-20")])
    path = run(embedded, content, places=["Kilinochchi", "Matale", "Gampaha", "Kandy"])
    rows = embedded.client.get(f"{path}/results?sort=priority").json()["rows"]
    assert [(row["place"], row["level"]) for row in rows[2:]] == [("Matale", "alert"), ("Kilinochchi", "normal")]
    assert {(row["place"], row["level"]) for row in rows[:2]} == {("Gampaha", "alert"), ("Kandy", "alert")}
