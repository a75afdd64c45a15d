"""An hour of GOOD earns 0.3584 t x 0.9 x 25 = 8.064 t CO2e, so each site's ten hours make 80 credits."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from flareledger.access.tokens import TokenFile
from infra.servers.process import wait_until
from support.build import ENGINE, FLARE, GOOD, at, lines, rows, site_text

MARKUP = "<img src=x onerror=alert(1)>"
SITES = ("withdraw", "clock", "papers", "retry", "answer", "close", "logs", "kinds", "reader", "renamed")
OPEN = """async ([site, prefill]) => {
    window.outcome = (await import('./assets/entry-form.js')).openEntryForm(site, prefill);
}"""

pytestmark = pytest.mark.usefixtures("refusals_expected")


class Server:
    def __init__(self, serve, folder):
        tokens = TokenFile(folder / "tokens")
        self.tokens = {role: tokens.issue(f"the {role}", role, ()) for role in ("read", "operate", "admin")}
        devices = {"flare": FLARE, "engine": f"{ENGINE}\nfields.ch4_pct.from = 'flare'"}
        settings = {"zone": "Europe/Berlin", "period": ("2013-01-01", "2013-12-31"), "interval_s": 3600}
        extra = "electricity.consumed_tco2_per_mwh = 1"
        texts = [site_text(extra, site_id=name, **settings, **devices) for name in SITES]
        process, self.client, self.url = serve(
            *texts, options=("--data", folder / "data", "--tokens", folder / "tokens")
        )
        self.sites = Path(process.command[process.command.index("--sites") + 1])
        self.client.headers["Authorization"] = f"Bearer {self.tokens['admin']}"
        start_us = at("2013-03-04T00:00:00+01:00")
        self.send([it for name in SITES for it in rows(range(0, 600, 60), site_id=name, start_us=start_us, **GOOD)])

    def send(self, readings):
        assert self.client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0

    def entries(self, site):
        return [
            it for it in self.client.get(f"/v1/sites/{site}/journal").json()["entries"] if it["kind"] != "site-file"
        ]

    def visit(self, page, site, role="operate", query=""):
        page.add_init_script(f"sessionStorage.setItem('flareledger-token', '{self.tokens[role]}')")
        page.goto(f"{self.url}/journal?site={site}{query}")
        expect(page.get_by_role("heading", level=1)).to_have_text(f"{site}: journal")


@pytest.fixture(scope="module")
def server(serve, tmp_path_factory):
    return Server(serve, tmp_path_factory.mktemp("journal"))


@pytest.fixture
def page(page):
    """Far from the sites' zone, and with another summer time."""
    page.context.new_cdp_session(page).send("Emulation.setTimezoneOverride", {"timezoneId": "America/Los_Angeles"})
    return page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(page, values):
    for label, value in values.items():
        control = page.get_by_role("dialog").get_by_label(label).locator("visible=true").first
        is_a_list = control.evaluate("it => it.tagName") == "SELECT"
        control.select_option(value) if is_a_list else control.fill(value)


def effect(page):
    return page.get_by_role("region", name="Effect on credits").locator("td")


def test_a_withdrawal_and_its_void_each_show_their_effect_before_they_are_added(server, page):
    server.visit(page, "withdraw")
    span = {"start": "2013-03-04T01:00:00Z", "end": "2013-03-04T03:00:00Z"}
    page.evaluate(OPEN, ["withdraw", {"kind": "withdrawal", "device": "flare", **span}])
    expect(page.get_by_label("From (included)")).to_have_value("2013-03-04T02:00")
    type_in(page, {"Reason": MARKUP})
    page.evaluate("document.dispatchEvent(new Event('record-changed'))")
    page.get_by_role("button", name="See the effect").dblclick()
    expect(effect(page)).to_have_text(["2013", "80", "64", "\u221216", "\u221216.1"])
    expect(page.get_by_role("dialog")).to_contain_text("readings.withdrawn")
    assert server.entries("withdraw") == []
    page.get_by_role("button", name="Add to the journal").dblclick()
    assert page.evaluate("window.outcome")["start"] == "2013-03-04T02:00:00+01:00"
    newest = page.locator("ul.entries > li").first
    expect(newest).to_contain_text("Withdrawal, flare, from 4 Mar 2013, 02:00 until 4 Mar 2013, 04:00 (not included)")
    expect(newest).to_contain_text(f"Reason: {MARKUP}")

    page.get_by_role("button", name="Void: Withdrawal").click()
    type_in(page, {"Reason": "The wrong day"})
    press(page, "See the effect")
    expect(effect(page)).to_have_text(["2013", "64", "80", "+16", "+16.1"])
    press(page, "Void the entry")
    expect(page.locator("li.void")).to_contain_text("Voided by the operate")
    assert [each["kind"] for each in server.entries("withdraw")] == ["withdrawal", "void"]
    page.get_by_label("State").select_option("void")
    press(page, "Show")
    expect(page.locator("ul.entries > li")).to_have_count(1)


def test_a_time_that_never_came_is_refused_and_one_that_came_twice_is_asked_about(server, page):
    server.visit(page, "clock")
    page.evaluate(OPEN, ["clock", {"kind": "maintenance"}])
    type_in(page, {"From (included)": "2013-03-31T02:30", "Until (not": "2013-10-27T02:30", "to be done": "Burner"})
    refusal = page.locator("dialog .refusal")
    press(page, "Add to the journal")
    expect(refusal).to_contain_text("31 Mar 2013, 02:30 does not exist in Europe/Berlin")
    type_in(page, {"From (included)": "2013-10-27T01:30"})
    press(page, "Add to the journal")
    expect(refusal).to_contain_text("came twice")
    type_in(page, {"Until: the clocks went back": "The second (UTC+01:00)"})
    expect(page.get_by_role("dialog")).to_contain_text("That is 2 h.")
    press(page, "Add to the journal")
    added = page.evaluate("window.outcome")
    assert (added["start"], added["end"]) == ("2013-10-27T01:30:00+02:00", "2013-10-27T02:30:00+01:00")

    known = {"kind": "acknowledgement", "incident": "cold", "start": "2013-10-27T01:30:15Z", "end": None}
    page.evaluate(OPEN, ["clock", known])
    press(page, "Add to the journal")
    assert page.evaluate("window.outcome")["start"] == "2013-10-27T02:30:15+01:00"
    page.evaluate(OPEN, ["clock", known])
    page.keyboard.press("Escape")
    assert page.evaluate("window.outcome") is None


def test_a_refused_calibration_keeps_what_was_typed_and_its_certificate_comes_back(server, page, tmp_path):
    (certificate := tmp_path / "März <1>.pdf").write_bytes(bytes(range(256)))
    page.set_viewport_size({"width": 390, "height": 800})
    server.visit(page, "papers")
    press(page, "Add an entry")
    page.get_by_role("button", name="Calibration Records").click()
    type_in(page, {"Device": "engine"})
    expect(page.get_by_label("Instrument")).not_to_contain_text("Methane")  # it borrows the flare's
    type_in(
        page, {"Device": "flare", "Instrument": "Methane", "Date": "2013-03-05", "Permitted": "2", "as found": "1,5"}
    )
    page.get_by_label("Attachments").set_input_files(certificate)
    press(page, "See the effect")
    expect(page.locator("dialog .refusal")).to_contain_text("“1,5” is not a plain number")
    type_in(page, {"as found": "150"})
    press(page, "See the effect")
    expect(page.locator("dialog .refusal")).to_contain_text("“Error as found”")
    expect(page.get_by_label("as found")).to_be_focused()
    page.get_by_label("as found").fill("10")
    page.keyboard.press("Enter")
    expect(effect(page)).to_have_text(["2013", "80", "72", "\u22128", "\u22128.06"])  # a tenth less
    assert page.get_by_role("dialog").evaluate("it => it.scrollWidth <= it.clientWidth")
    press(page, "Add to the journal")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download März").click()
    assert download.value.path().read_bytes() == bytes(range(256))
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_an_entry_whose_reply_was_lost_is_not_added_again(server, page):
    server.visit(page, "retry")
    page.evaluate(OPEN, ["retry", {"kind": "note", "start": "2013-03-04", "text": "Storm"}])
    page.route("**/journal", lambda route: (route.fetch(), route.abort()), times=1)
    press(page, "Add to the journal")
    expect(page.locator("dialog .refusal")).to_contain_text("Try again")
    press(page, "Add to the journal")
    assert page.evaluate("window.outcome")["is_new"] is False
    assert len(server.entries("retry")) == 1


def test_each_other_kind_is_sent_as_it_was_typed(server, page):
    day, days = {"Date": "2013-03-04"}, {"First day": "2013-03-01", "Last day": "2013-03-31"}
    fuel, litres = {"Fuel": "diesel", "Amount": "500", "Unit": "litres"}, {"amount": 500, "unit": "l"}
    check = {"Device": "flare", "Instrument": "Flow", "at the span": "-1.5", "Permitted": "2"}
    hours = {"Device": "flare", "From (": "2013-07-01T00:00", "Until (": "2013-07-02T00:00", "Reason": "Leak"}
    cases = {
        "exclusion": (hours, {"end": "2013-07-02T00:00:00+02:00"}),
        "zero-span-check": (day | check, {"field": "flow_nm3h", "error_pct": -1.5}),
        "methane-sample": (day | {"Methane (%": "48.5"}, {"device": "flare", "ch4_pct": 48.5}),
        "stack-test": (day | {"Efficiency": "99.7"}, {"device": "flare", "efficiency": 0.997}),
        "heat-rate-test": (day | {"Heat rate (": "10.2"}, {"device": "engine", "gj_per_mwh": 10.2}),
        "fuel-delivery": (day | fuel, litres),
        "fuel-use": (days | fuel, litres | {"last_day": "2013-03-31"}),
        "fuel-stock": (day | fuel, litres),
        "electricity-bill": (days | {"Electricity (kWh)": "4120"}, {"kwh": 4120, "start": "2013-03-01"}),
    }
    server.visit(page, "kinds")
    for kind, (typed, expected) in cases.items():
        page.evaluate(OPEN, ["kinds", {"kind": kind}])
        type_in(page, typed)
        press(page, "See the effect")
        press(page, "Add to the journal")
        assert page.evaluate("window.outcome").items() >= expected.items()
    expect(page.locator("ul.entries")).to_contain_text("Efficiency: 99.7 %")


def test_a_finding_is_answered_where_it_is_shown(server, page):
    server.visit(page, "answer")
    year = "/v1/sites/answer/years/2013"
    page.evaluate(
        """async (findings) => document.querySelector("main").append(
            (await import("./assets/findings.js")).findingsList(findings, {site: "answer", year: 2013, mayAnswer: true})
        )""",
        server.client.get(year).json()["findings"],
    )
    page.get_by_role("button", name="Answer data.gaps of flare").click()
    page.get_by_role("textbox", name="Answer").fill("The logger came in March")
    press(page, "Add to the journal")
    expect(page.get_by_role("dialog")).to_have_count(0)
    answered = [each for each in server.client.get(year).json()["findings"] if each["answer"]]
    assert [(each["code"], each["evidence"]["device"]) for each in answered] == [("data.gaps", "flare")]


def test_a_period_is_closed_after_its_credits_are_shown_and_later_entries_show_as_differences(server, page):
    server.visit(page, "close", "admin", "&tab=periods")
    press(page, "Close a period…")
    type_in(page, {"First day": "2013-03-01", "Last day": "2013-03-31"})
    press(page, "See the effect")
    expect(page.get_by_role("dialog")).to_contain_text("closed with 80 credits.This cannot be undone.")
    assert server.client.get("/v1/sites/close/periods").json() == []
    press(page, "Close it for good")
    expect(page.locator("ul.entries")).to_contain_text("1 Mar 2013 to 31 Mar 2013: 80 credits✓No difference")
    page.get_by_text("Show the statement as closed").click()

    day = {"start": "2013-03-04", "end": "2013-03-05"}
    page.evaluate(OPEN, ["close", {"kind": "exclusion", "device": "flare", "reason": "Leak", **day}])
    expect(page.get_by_label("Last day (included)")).to_have_value("2013-03-04")
    press(page, "See the effect")
    expect(page.get_by_role("dialog")).to_contain_text("is closed, and keeps its 80 credits")
    press(page, "Add to the journal")
    last = page.get_by_role("region", name="Differences").locator("tr").last
    expect(last.locator("td")).to_have_text(["Credits, 2013", "80", "0", "\u221280"])
    expect(page.get_by_role("region", name="Statement")).to_be_visible()  # the update left it open


def test_rejected_lines_and_corrections_are_listed_as_text_and_in_pages(server, page):
    server.client.post(
        "/v1/readings", content="\n".join(f'{{"site":"logs",{no}{MARKUP}' for no in range(51)) + "\nstray"
    )
    server.send(rows([0], site_id="logs", flow_nm3h=999.25))
    server.visit(page, "logs", "read", "&tab=rejects")
    expect(page.locator("pre")).to_have_count(50)
    page.get_by_role("link", name="Older").click()
    expect(page.locator("pre")).to_have_text([f'{{"site":"logs",50{MARKUP}'])
    page.get_by_label("Lines that name").select_option("none")
    press(page, "Show")
    expect(page.locator("pre")).to_have_text(["stray"])
    page.get_by_role("link", name="Corrections").click()
    expect(page.locator("td")).to_contain_text(["4 Mar 2013, 01:00", "flare", "Flow (Nm³/h)", "1000", "999.25"])


def test_a_changed_site_file_shows_what_changed_and_the_entry_that_it_leaves_no_effect(server, page):
    test = {"kind": "heat-rate-test", "device": "engine", "date": "2013-03-04", "gj_per_mwh": 10}
    server.client.post("/v1/sites/renamed/journal", json=test).raise_for_status()
    file = server.sites / f"{SITES.index('renamed')}.toml"
    file.write_text(file.read_text().replace('devices."engine"', 'devices."motor"'))
    wait_until(lambda: len(server.client.get("/v1/sites/renamed/journal").json()["entries"]) == 3, "the new version")
    server.visit(page, "renamed")
    expect(page.locator("ul.entries .caution")).to_contain_text("has no device 'engine'")
    page.get_by_text("Show what changed").first.click()
    expect(page.locator("del, ins")).to_have_text(['-[devices."engine"]', '+[devices."motor"]'])


def test_a_reader_sees_the_site_file_and_is_offered_no_way_to_write(server, page):
    server.client.post("/v1/sites/reader/journal", json={"kind": "note", "start": "2013-03-04", "text": "Storm"})
    server.visit(page, "reader", "read")
    page.get_by_text("Show this version").click()
    expect(page.locator("pre")).to_contain_text('id = "reader"')
    expect(page.locator("main button")).to_have_text(["Show"])
    page.evaluate(OPEN, ["reader", {"kind": "note"}])
    expect(page.get_by_role("dialog")).to_contain_text("needs the role operate")
