"""From a spreadsheet to an answer, in a real browser."""

import csv
import json
import re

from playwright.sync_api import expect

from service.examples import example_files
from service.tables.hints import Hints
from tests.support.page import give_file, monthly, press, saved, wait_for_charts

WAVE = [0, 90, 140, 130, 95, 70, 55, 35, 20, 22, 18, 25, 21]


def current(page, service, route=""):
    return service.client.get(f"/v1/{page.url.partition('#/')[2]}{route}").json()


def test_the_page_asks_whether_the_latest_counts_are_complete_unless_the_file_says(visit, embedded):
    def upload(text):
        page = visit(embedded)
        page.locator("input[type=file]").set_input_files(
            {"name": "dengue.csv", "mimeType": "text/csv", "buffer": text.encode()}
        )
        return page

    page = upload(example_files()["east_java_dengue_2020.csv"].read_text())
    expect(page.get_by_text("12 cells that add up to")).to_be_visible()
    page.get_by_label("Are the latest counts complete?").select_option("2")
    press(page, "Make the forecast")
    wait_for_charts(page)
    assert current(page, embedded, "/request")["observations"]["series"][0]["completeness"] == [None, None]

    rows = [f"2023-{month:02},2023-{month + late:02}-28,{60 // 3**late}" for month in range(1, 11) for late in range(3)]
    page = upload("\n".join(["month,report_date,cases", *rows]))
    page.get_by_text("More choices").click()
    expect(page.get_by_label("Are the latest counts complete?")).to_have_count(0)
    page.get_by_label("Use only the reports up to").fill("2023-09-30")
    press(page, "Make the forecast")
    wait_for_charts(page)
    assert current(page, embedded, "/result")["nowcast"]["cases"]["reported"][-2:] == [80, 60]


def test_a_dropped_file_becomes_a_forecast_and_a_report_that_opens_by_itself(visit, embedded):
    page = visit(embedded)
    dropped = page.evaluate_handle(
        "text => { const data = new DataTransfer(); data.items.add(new File([text], 'dengue.csv')); return data; }",
        example_files()["east_java_dengue_2020.csv"].read_text(),
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_text("12 months, January 2020 to December 2020")).to_be_visible()
    expect(page.get_by_text("Highest: 1,656. Latest: 259, for December 2020.")).to_be_visible()
    expect(page.get_by_label("Dengue", exact=True)).to_be_checked()
    page.get_by_label("Name of the place").fill("East Java")
    page.get_by_label("How many months ahead").fill("2")
    page.get_by_label("Population (optional)").fill("40479023")
    page.get_by_text("More choices").click()
    page.get_by_label("Compare with a scenario").select_option("50")
    press(page, "Make the forecast")

    wait_for_charts(page)
    request, result = current(page, embedded, "/request"), current(page, embedded, "/result")
    assert (request["model"], request["population"]) == ("dengue", 40479023)
    assert request["forecast"] == {
        "horizon": 2,
        "scenarios": [{"name": "Biting falls by 50%", "multiply": {"biting": 0.5}}],
    }
    expect(page.get_by_role("heading", level=1)).to_have_text("Dengue · East Java")
    expect(page.locator(".answer h2")).to_have_text(result["headline"][0]["message"].removesuffix("."))
    assert "`" not in page.locator("article").inner_text()

    press(page, "Edit and run again")
    expect(page.get_by_label("How many months ahead")).to_have_value("2")
    expect(page.get_by_label("Population (optional)")).to_have_value("40479023")
    expect(page.get_by_label("Compare with a scenario")).to_have_value("50")
    page.go_back()
    wait_for_charts(page)

    assert "2021-02-01" in saved(page, "Forecast (CSV)").read_text()
    assert saved(page, "Save “Forecast” as PNG").read_bytes().startswith(b"\x89PNG")
    assert json.loads(saved(page, "Everything (JSON)").read_text()) == result
    report = saved(page, "Download the report")
    assert report.name == "dengue-east-java-report.html"
    charts = page.locator("figure img").count()
    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == charts
    expect(page.locator(".cards")).to_have_css("display", "flex")


def test_an_example_reaches_its_answer_by_keyboard_alone(visit, embedded):
    page = visit(embedded)

    def tab_to(name):
        target = page.get_by_role("button", name=name)
        expect(target).to_be_visible()
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return page.keyboard.press("Enter")
        raise AssertionError(f"Tab does not reach {name}.")

    tab_to("Malaria in Papua, as running totals")
    expect(page.get_by_text("Running totals were turned into counts per period.")).to_be_visible()
    tab_to("Make the forecast")
    expect(page.get_by_text("Expect for January 2019")).to_be_visible()


def test_an_ambiguous_file_is_settled_by_choosing_and_can_be_read_another_way(visit, embedded):
    page = visit(embedded)
    give_file(page, "counts.csv", monthly("month,north,south", lambda month: f"{WAVE[month]},{1000 + WAVE[-month]}"))
    expect(page.get_by_text("Which column holds the counts?")).to_be_visible()
    press(page, "Continue")
    expect(page.get_by_role("alert")).to_have_text("Choose at least one.")
    page.get_by_label("south", exact=True).check()
    press(page, "Continue")
    expect(page.get_by_text("Highest: 1,140.")).to_be_visible()
    assert page.get_by_role("radio", checked=True).count() == 0, "Nothing in the file names a disease."
    page.get_by_text("Read it another way").click()
    offered = (
        page.locator("details", has_text="Read it again").locator("[name]").evaluate_all("all => all.map(e => e.name)")
    )
    assert set(offered) == Hints.model_fields.keys() - {"filename"}
    page.get_by_label("Which column holds the counts?").select_option("north")
    press(page, "Read it again")
    expect(page.get_by_text("Highest: 140.")).to_be_visible()


def test_a_file_that_is_no_table_is_explained(visit, embedded):
    page = visit(embedded)
    give_file(page, "empty.csv", "\n")
    expect(page.get_by_role("alert")).to_contain_text("The file cannot be read.")
    expect(page.get_by_role("alert")).to_contain_text("Export it again")


def test_all_places_give_a_table_by_priority_and_failures_last(visit, embedded):
    page = visit(embedded)
    places = {
        "Ambon": lambda month: round(3000 * 0.7**month),
        "Bima": lambda month: "",
        "Cirebon": lambda month: round(10 * 1.6**month) + (month == 2) * 12,
        "Depok": lambda month: 100 + WAVE[month] % 7,
    }
    rows = (lambda month, name=name: f"{name},{places[name](month)}" for name in places)
    give_file(page, "malaria.csv", monthly("month,district,cases", *rows))
    expect(page.locator(".panel [name=place] option:checked")).to_have_text("All places (4)")
    press(page, "Make the forecast")
    names = page.locator("tbody th a")
    expect(names).to_have_text(["Cirebon", "Depok", "Ambon", "Bima"])
    expect(page.locator(".answer h2")).to_have_text("On alert: 1 of 4 places")
    expect(page.locator("tbody tr").last).to_contain_text("No counts in the file")
    expect(page.locator("tbody svg")).to_have_count(3)
    assert "Act now" in saved(page, "Download the bulletin").read_text()
    press(page, "Priority")
    expect(names).to_have_text(["Bima", "Ambon", "Depok", "Cirebon"])
    press(page, "Place")
    expect(names).to_have_text(sorted(places))
    table = csv.DictReader(saved(page, "This table (CSV)").read_text().splitlines())
    assert sorted(row["place"] for row in table) == sorted(places)
    page.get_by_role("link", name="Cirebon").click()
    expect(page.get_by_role("heading", name="Malaria · Cirebon")).to_be_visible()
    page.get_by_role("link", name="Back to the batch").click()
    expect(names).to_have_count(4)


def test_an_expert_edits_the_request_and_is_told_what_to_change(visit, embedded):
    page = visit(embedded, "/#/models/malaria_ross")
    press(page, "Edit the full request")
    editor = page.get_by_label("A job or a batch")
    request = json.loads(editor.input_value())
    editor.fill(json.dumps(request | {"parameters": {"alpah": 3}}))
    press(page, "Run")
    expect(page.get_by_role("alert")).to_contain_text("'alpha'")
    editor.fill(json.dumps(request | {"parameters": {"alpha": 3}}))
    press(page, "Run")
    expect(page.locator(".cards")).to_contain_text(f"{(3 * 0.2 / (0.0732 * 0.0333)) ** 0.5:.4g}")
    press(page, "Edit and run again")
    expect(editor).to_have_value(re.compile('"alpha": 3'))


def test_progress_is_shown_and_a_job_can_be_stopped_and_deleted(visit, launch):
    service = launch(scripted=True)
    job = service.submit({"kind": "stability", "model": "sir", "labels": {"do": "hold", "name": "held"}})
    page = visit(service, f"/#/jobs/{job}")
    expect(page.get_by_role("status")).to_have_text("Calculating…")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Stop")
    expect(page.get_by_text("This job was stopped.")).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    expect(page.get_by_text("Nothing has been run yet.")).to_be_visible()
