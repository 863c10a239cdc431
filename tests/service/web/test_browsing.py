"""The lists, the catalogue and the API docs, and what holds for every view."""

import uuid

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from service.examples import example_requests
from tests.support.page import give_file, monthly, press, wait_for_charts

MARKUP = "<img src=x onerror=alert(1)><b>bold"


@pytest.fixture(scope="module")
def views(embedded):
    table = monthly("month,district,cases", lambda month: f"Kota Probolinggo,{month % 5}", lambda _: "Kediri,40")
    dataset = embedded.client.post("/v1/datasets?filename=dengue_all_districts_2023_final.csv", content=table).json()[
        "id"
    ]
    nameless = embedded.client.post("/v1/datasets?filename=", content=table).json()["id"]
    request = {"model": "dengue", "observations": {"dataset": dataset}, "forecast": {}}
    batch = embedded.ended(embedded.client.post("/v1/batches", json={"request": request}).json()["id"], "batches")
    job, _ = embedded.run(example_requests()["dengue_forecast"])
    lists = ["new", "jobs", "batches", "models", "request", "models/dengue"]
    return [*lists, f"datasets/{nameless}", f"datasets/{dataset}", f"batches/{batch['id']}", f"jobs/{job['id']}"]


@pytest.mark.parametrize(("width", "locale"), [(1100, "en-GB"), (320, "id-ID")])
def test_every_view_fits_its_width_and_passes_an_accessibility_audit(visit, embedded, views, width, locale):
    page = visit(embedded, width=width, locale=locale)
    for view in views:
        page.goto("about:blank")
        page.goto(f"/#/{view}")
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        if view.startswith("jobs/"):
            wait_for_charts(page)
        page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        assert page.locator(".problem").count() == 0, view
        assert page.evaluate("document.documentElement.scrollWidth") <= width, view
        audit = Axe().run(page, options={"preload": False})
        assert audit.violations_count == 0, f"{view}: {audit.generate_report()}"


def test_the_language_follows_the_browser_until_one_is_chosen_and_the_translation_says_who_made_it(
    visit, embedded, views
):
    page = visit(embedded, f"/#/{views[-1]}", locale="id-ID")
    expect(page.get_by_text("Prakiraan Januari 2021")).to_be_visible()
    expect(page.get_by_role("contentinfo")).to_contain_text("dibuat oleh model")
    expect(page.locator("html")).to_have_attribute("lang", "id")
    press(page, "English")
    expect(page.get_by_text("Expect for January 2021")).to_be_visible()
    page.reload()
    expect(page.get_by_role("link", name="New forecast")).to_be_visible()


def test_a_files_notes_are_translated(visit, embedded):
    page = visit(embedded, locale="id-ID")
    give_file(page, "dbd 2023.csv", "bulan;kasus\nJanuari;12\nFebruari;30\nMaret;9\nApril;14")
    expect(page.get_by_text("Periode tidak mencantumkan tahun, sehingga dianggap tahun 2023.")).to_be_visible()


def test_past_jobs_are_filtered_and_paged_and_the_address_keeps_the_filter(visit, embedded):
    labels = {"run": uuid.uuid4().hex}
    requests = [{"kind": "stability", "model": "malaria_ross"}] * 26 + [
        example_requests()["simulate_malaria_macdonald"]
    ]
    embedded.client.post("/v1/batches", json={"requests": requests, "labels": labels}).raise_for_status()
    page = visit(embedded, f"/#/jobs?label=run:{labels['run']}")
    rows = page.locator("tbody tr")
    expect(rows).to_have_count(25)
    press(page, "Show more")
    expect(rows).to_have_count(27)
    page.get_by_label("Kind").select_option("simulate")
    expect(rows).to_have_count(1)
    page.reload()
    expect(rows).to_have_count(1)


def test_a_model_shows_its_equations_and_flows(visit, embedded):
    flows = [
        {"from": "S", "to": "I", "rate": "beta * S * I", "infection": True},
        {"from": "I", "rate": "mu_d * I + 1e-3"},
    ]
    model = {"name": "shown", "states": {"S": 9, "I": 1}, "parameters": {"beta": 1, "mu_d": 1}, "flows": flows}
    embedded.client.post("/v1/models", json=model | {"infected": ["I"]}).raise_for_status()
    page = visit(embedded, "/#/models")
    page.get_by_role("link", name="shown").click()
    expect(page.get_by_role("img", name="Flow diagram").locator(".flow")).to_have_count(2)
    text = "".join(page.locator(".equations").inner_text().split()).replace("\N{MINUS SIGN}", "-")
    assert text == "dS/dt=-β·S·IdI/dt=β·S·I-(μd·I+1e-3)"


def test_users_text_stays_text_in_every_view(visit, embedded):
    page = visit(embedded)
    give_file(page, f"{MARKUP} dengue.csv", monthly("month,district,cases", lambda month: f"{MARKUP},{month % 5}"))
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} dengue.csv")
    press(page, "Make the forecast")
    expect(page.locator(".report h1")).to_have_text(f"Dengue · {MARKUP}")
    assert page.locator("main b, img[src=x]").count() == 0
    page.get_by_role("link", name="Results").click()
    expect(page.get_by_role("link", name=f"Dengue · {MARKUP}")).to_be_visible()


def test_the_page_is_served_under_a_policy_that_allows_only_its_own_files(embedded):
    for address in ("/", "/docs"):
        policy = embedded.client.get(address).headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy and "unsafe" not in policy
    assert embedded.client.get("/static/%2e%2e/__init__.py").status_code == 404


def test_the_api_docs_work_without_the_internet(visit, embedded):
    page = visit(embedded, "/docs")
    page.get_by_text("/v1/me", exact=True).click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"organisation": "default"')
