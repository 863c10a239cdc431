"""From a pasted table of surveys and rounds to the number of rounds, in a real browser."""

from playwright.sync_api import expect

from tests.support.page import press, wait_for_charts

TABLE = "Year\tExamined\tPositive\tCoverage\n2019\t1.020\t114\t68%\n2020\t\t\t55,5\n2021\t480\t521\t72\n2022\t\t\t70\n"
PASTE = """(input, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


def test_a_pasted_table_becomes_the_number_of_rounds(visit, embedded):
    page = visit(embedded)
    page.get_by_role("link", name="Filariasis: how many more rounds?").click()
    page.get_by_label("Year 1", exact=True).evaluate(PASTE, TABLE)
    press(page, "Count the rounds")
    expect(page.get_by_text("In 2021, more people are positive than were examined.")).to_be_visible()
    page.get_by_label("People positive 3").fill("21")
    press(page, "Count the rounds")

    wait_for_charts(page)
    request = embedded.client.get(f"/v1/{page.url.partition('#/')[2]}/request").json()
    assert request["observations"]["series"][0]["tested"] == [1020, None, 480]
    assert request["inputs"]["coverage"]["values"] == [0.68, 0.555, 0.72, 0.7]
    expect(page.get_by_text("Prevalence, 2023")).to_be_visible()
    expect(page.get_by_text("More rounds at 70%")).to_be_visible()
    expect(page.get_by_text("This informs a transmission assessment survey")).to_be_visible()
