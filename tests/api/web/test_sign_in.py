import zipfile

import pytest
from playwright.sync_api import expect

from flareledger.access.tokens import TokenFile
from support.build import GOOD, lines, rows, site_text

pytestmark = pytest.mark.usefixtures("refusals_expected")


@pytest.fixture(scope="module")
def guarded(serve, tmp_path_factory):
    """A server that needs tokens, and its token file."""
    folder = tmp_path_factory.mktemp("guarded")
    tokens = TokenFile(folder / "tokens")
    sender = tokens.issue("sender", "send", ())
    options = ("--data", folder / "data", "--tokens", folder / "tokens")
    _, client, url = serve(site_text(site_id="north"), site_text(site_id="south"), options=options)
    readings = lines(rows(range(60), site_id="north", **GOOD))
    client.post("/v1/readings", content=readings, headers={"Authorization": f"Bearer {sender}"}).raise_for_status()
    return url, tokens


def sign_in(page, token):
    expect(page.get_by_label("Access token")).to_be_focused()
    page.keyboard.type(token)
    page.keyboard.press("Enter")


def test_a_token_opens_the_page_that_was_asked_for_until_signing_out(page, guarded):
    url, tokens = guarded
    page.goto(f"{url}/site?site=north&year=2013")
    sign_in(page, "mistyped")
    expect(page.get_by_text("That token was refused")).to_be_visible()
    sign_in(page, tokens.issue("operator", "read", ()))
    expect(page.get_by_role("heading", level=1)).to_have_text("north, 2013")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download verifier's pack").click()
    assert zipfile.is_zipfile(download.value.path())
    page.get_by_role("link", name="Fleet").click()
    expect(page.locator("a.name")).to_have_count(2)
    assert page.evaluate("[localStorage.length, document.cookie]") == [0, ""]

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")
    assert page.evaluate("sessionStorage.length") == 0
    page.go_back()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_a_token_for_one_site_is_told_why_it_cannot_see_another(page, guarded):
    url, tokens = guarded
    page.goto(f"{url}/site?site=south")
    sign_in(page, tokens.issue("neighbour", "read", ("north",)))
    expect(page.locator("main")).to_contain_text("The token does not cover the site")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.get_by_role("link", name="Back to the fleet").click()
    expect(page.locator("a.name")).to_have_text(["north"])


def test_a_revoked_token_takes_the_figures_off_the_screen(page, guarded):
    url, tokens = guarded
    page.goto(url)
    sign_in(page, tokens.issue("leaver", "read", ()))
    expect(page.locator("a.name")).to_have_count(2)
    tokens.revoke("leaver")
    expect(page.get_by_text("unknown or revoked")).to_be_visible()
    expect(page.locator("a.name")).to_have_count(0)
