from playwright.sync_api import expect

from tests.support.page import press, wait_for_charts
from tests.support.panels import as_csv, made_up


def test_the_page_offers_the_other_columns_and_the_report_says_what_they_add(visit, embedded):
    page = visit(embedded)
    table = {"name": "dengue.csv", "mimeType": "text/csv", "buffer": as_csv(*made_up(places=3, months=78))}
    page.locator("input[type=file]").set_input_files(table)
    page.get_by_text("More choices").click()
    page.locator("label.choice", has_text="rainfall").click()
    page.get_by_text("Also give the peak and the total of the season").click()
    expect(page.get_by_label("Let the places inform each other")).to_be_checked()
    press(page, "Make the forecast")
    page.get_by_role("link", name="Aton").click(timeout=120_000)
    wait_for_charts(page)
    for words in ("borrows the season", 'Going by the past, "rainfall"', "Total of the season"):
        expect(page.get_by_text(words).first).to_be_attached()
