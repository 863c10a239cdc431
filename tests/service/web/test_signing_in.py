import re

import pytest
from playwright.sync_api import expect

from store import keys
from tests.support.page import press, saved, wait_for_charts


@pytest.fixture(scope="module")
def service(launch_for_module):
    return launch_for_module()


def new_key(service, *options):
    made = service.command("keys", "create", "--organisation", "malang", *options).stdout
    return re.search(rf"{keys.PREFIX}\S+", made)[0]


def sign_in(page, key):
    page.get_by_label("API key").fill(key)
    press(page, "Sign in")


def test_a_key_opens_the_result_that_a_link_names_until_it_is_revoked(visit, service):
    key = new_key(service)
    headers = {"Authorization": f"Bearer {key}"}
    job, _ = service.run({"kind": "stability", "model": "malaria_ross"}, headers)
    page = visit(service, f"/#/jobs/{job['id']}")
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    for wrong in ("epikal_wrong", "kunci ✓"):
        sign_in(page, wrong)
        expect(page.get_by_role("alert")).to_have_text("That key is unknown, or has been revoked.")
    sign_in(page, f" {key} ")
    wait_for_charts(page)
    assert job["id"] in saved(page, "Download the report").read_text()
    assert not any(key in address for address in addresses) and page.evaluate("localStorage.length") == 0

    service.command("keys", "revoke", service.client.get("/v1/me", headers=headers).json()["key_id"])
    press(page, "Everything (JSON)")
    expect(page.get_by_label("API key")).to_be_visible()


def test_a_read_only_key_is_offered_only_reading_and_signing_out_forgets_it(visit, service):
    key = new_key(service, "--read-only")
    page = visit(service)
    page.get_by_label("Stay signed in").check()
    sign_in(page, key)
    expect(page.get_by_text("Your key can only read.")).to_be_visible()
    assert page.locator("input[type=file]").count() == 0 and page.evaluate("localStorage.length") == 1
    press(page, "Sign out")
    expect(page.get_by_label("API key")).to_be_visible()
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0
