from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.monitors import Monitor, steady, table, week
from tests.support.page import give_file, press

ARU, BIMA = steady(64), steady(64, 20)


def test_the_page_opens_on_the_monitors_and_takes_this_weeks_file(visit, embedded):
    for other in embedded.client.get("/v1/monitors").json()["items"]:
        embedded.client.delete(f"/v1/monitors/{other['id']}")
    monitor = Monitor(embedded, name="DBD <b>Timur</b>")
    runs = [monitor.send(table({"Aru": ARU[:weeks], "Bima": BIMA[:weeks]}), week(weeks)) for weeks in (60, 61)]
    page = visit(embedded, "/")
    page.on("dialog", lambda dialog: dialog.accept())
    expect(page.get_by_role("link", name="DBD <b>Timur</b>")).to_be_visible()
    give_file(page, "other.csv", table({"Ende": ARU, "Flores": BIMA}).decode())
    expect(page.get_by_role("alert")).to_contain_text("Most places seem renamed")
    expect(page.get_by_role("button", name="Add it all the same")).to_be_visible()
    indonesian = visit(embedded, "/", locale="id-ID")
    give_file(indonesian, "monthly.csv", "district,month,cases\nAru,2020-01,200\nAru,2020-02,190\n")
    expect(indonesian.get_by_role("alert")).to_contain_text("per bulan, sedangkan pemantau per minggu")

    give_file(page, "week 62.csv", table({"Aru": [*ARU[:61], 400]}).decode())
    expect(page.locator(".changes.alert")).to_contain_text("Stopped reportingBima")
    page.get_by_label("Place").select_option("Aru")
    expect(page.locator(".record circle")).to_have_count(2)
    for address in (f"monitors/{monitor.id}", "monitors", f"jobs/{monitor.jobs(runs[0])['Aru']}"):
        small = visit(embedded, f"/#/{address}", width=320, locale="id-ID")
        expect(small.get_by_role("heading", level=1)).to_be_visible()
        small.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        assert small.locator(".problem").count() == 0
        assert small.evaluate("document.documentElement.scrollWidth") <= 320
        audit = Axe().run(small, options={"preload": False})
        assert audit.violations_count == 0, audit.generate_report()
    expect(small.get_by_text("hanya ringkasan dan prakiraannya")).to_be_visible()

    press(page, "Withdraw")
    expect(page.locator(".changes.normal")).to_be_visible()
    assert monitor.get()["latest"]["id"] == runs[-1]["id"]


def test_a_batch_becomes_a_monitor(visit, embedded):
    dataset = embedded.client.post("/v1/datasets", content=table({"Aru": ARU[:20], "Bima": BIMA[:20]})).json()
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {}}
    page = visit(embedded, f"/#/batches/{embedded.client.post('/v1/batches', json={'request': request}).json()['id']}")
    page.on("dialog", lambda dialog: dialog.accept("From a batch"))
    press(page, "Make it a monitor")
    expect(page.get_by_role("heading", level=1)).to_have_text("From a batch")
    expect(page.get_by_role("link", name="Every place, and the bulletin")).to_be_visible()
