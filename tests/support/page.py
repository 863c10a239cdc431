"""What a reader does on the page."""

from pathlib import Path

from playwright.sync_api import expect


def give_file(page, name, text):
    page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def saved(page, name):
    """The file that a button downloads."""
    with page.expect_download() as download:
        press(page, name)
    path = Path(download.value.path())
    return path.rename(path.with_name(download.value.suggested_filename))


def wait_for_charts(page):
    expect(page.locator(".report figure img").first).to_be_visible()
    expect(page.locator(".drawing")).to_have_count(0)
    expect(page.locator(".problem")).to_have_count(0)


def monthly(header, *rows):
    """A year of counts as CSV. Each row is a function of the month's number."""
    return "\n".join([header, *(f"2023-{month:02},{row(month)}" for row in rows for month in range(1, 13))])
