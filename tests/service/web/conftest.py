import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_PATIENCE_MILLISECONDS = 120_000


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH.")
    expect.set_options(timeout=_PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*_OFFLINE, "--disable-gpu", "--no-first-run"])


@pytest.fixture
def visit(browser, launch):
    """Opens an address. The test fails on any script error, breach of the policy, or request to another site.

    Depending on `launch` closes the pages before a test's own service stops, which they would log as an error.
    """
    contexts, faults = [], []

    def visit(service, address="/#/new", width=1100, locale="en-GB"):
        contexts.append(
            browser.new_context(base_url=service.url, viewport={"width": width, "height": 800}, locale=locale)
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(_PATIENCE_MILLISECONDS)

        def on_console(message):
            # The browser logs each 401 and 422, which the page expects.
            if message.type == "error" and "the server responded with a status of 4" not in message.text:
                faults.append(message.text)

        def on_request(request):
            if not request.url.startswith((service.url, f"blob:{service.url}", "data:", "file:")):
                faults.append(request.url)

        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.goto(address)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
