"""An hour of GOOD is 0.3584 t x 0.9 x 25 = 8.064 tCO2e."""

import csv
import io

import pytest
from fastapi.testclient import TestClient
from pytest import approx

from flareledger.access.tokens import TokenFile
from flareledger.site_files.folder import SiteFolder
from flareledger.store.sqlite import SqliteStore
from flareledger_api.app import create_app
from flareledger_api.backend import Backend
from support.build import GOOD, LATER, cli, cli_json, lines, rows, site_text

PATH = "/v1/programmes/poa/years/2013"
LACKS_2013 = "[baseline]\nadjustment_factor = { 2014 = 0 }"


class Programme:
    """The sites a, b and outside have nine hours each: 72.576 tCO2e."""

    def __init__(self, folder):
        self.folder, self.store = folder, SqliteStore(folder / "data")
        self.options = ("--sites", folder, "--data", folder / "data")
        for name, programme in {"a": "poa", "b": "poa", "outside": "other"}.items():
            self.write(name, programme=programme)
        for name in ("a", "b", "outside"):
            self.client().post("/v1/readings", content=lines(rows(range(0, 540, 60), site_id=name, **GOOD)))

    def write(self, name, extra="", programme="poa", **settings):
        text = site_text(f'programme = "{programme}"\n{extra}', site_id=name, interval_s=3600, **settings)
        (self.folder / f"{name}.toml").write_text(text)

    def client(self, *covered):
        file, headers = self.folder / "tokens.json", {}
        if covered:
            issued = cli("tokens", "issue", "t", "--role", "read", *(f"--site={s}" for s in covered), "--tokens", file)
            headers["authorization"] = f"Bearer {issued.stdout.strip()}"
        self.sites = SiteFolder(self.folder)
        backend = Backend(self.sites, self.store, lambda: LATER, tokens=TokenFile(file) if covered else None)
        return TestClient(create_app(backend), base_url="http://127.0.0.1", headers=headers)


@pytest.fixture
def poa(tmp_path):
    return Programme(tmp_path)


def test_whole_credits_are_summed_site_by_site(poa):
    poa.write("later", period=("2015-01-01", "2015-12-31"))
    year = poa.client().get(PATH).json()
    assert (year["reductions_tco2e"], year["credits"], year["complete"]) == (approx(145.152), 72 + 72, True)
    assert {site["site"]: site["status"] for site in year["sites"]} == {"a": "ok", "b": "ok", "later": "not-credited"}
    assert cli_json("programme", "poa", "--year", 2013, *poa.options) == [year]


def test_one_sites_deficit_takes_nothing_from_anothers_credits(poa):
    poa.write("b", 'fuels = [{ name = "oil", amount = 100, ncv_gj_per_unit = 10, tco2_per_gj = 0.1 }]')
    year = poa.client().get(PATH).json()
    assert (year["reductions_tco2e"], year["credits"]) == (approx(45.152), 72)


@pytest.mark.parametrize(
    ("name", "extra", "status", "own_credits", "credits"),
    [("c", "", "no-data", None, 144), ("b", LACKS_2013, "faulty", None, 72), ("b", "gwp = 25.01", "stale", 72, 144)],
)
def test_a_site_in_doubt_is_named_in_every_format(poa, name, extra, status, own_credits, credits):
    poa.write(name, extra)
    year = poa.client().get(PATH).json()
    assert (year["credits"], year["complete"], [text.split()[0] for text in year["cautions"]]) == (
        credits,
        False,
        [name],
    )
    assert [year["sites"][-1][key] for key in ("site", "status", "credits")] == [name, status, own_credits]

    text = poa.client().get(PATH, headers={"accept": "text/csv"}).text
    *_, own, total = csv.DictReader(io.StringIO(text))
    assert (own["status"], own["credits"]) == (status, str(own_credits or ""))
    assert (total["status"], total["credits"]) == ("partial total", str(credits))
    assert cli("programme", "poa", "--year", 2013, "--format", "csv", *poa.options).stdout == text

    table = cli("programme", "poa", "--year", 2013, "--strict", *poa.options)
    assert (table.exit_code, status in table.stdout, f"poa 2013: {name} is " in table.stderr) == (1, True, True)


def test_a_year_in_which_no_site_has_data_has_no_total(poa):
    years = cli_json("programme", "poa", *poa.options)
    assert {year["year"]: year["credits"] for year in years} == {2013: 144, **dict.fromkeys(range(2014, 2020))}


def test_files_that_break_under_a_running_server_are_named(poa):
    client = poa.client()
    for name in ("b", "new"):
        poa.write(name, "nonsense = 1")
    while not poa.sites.faults:
        poa.sites.fleet()
    year = client.get(PATH).json()
    assert (year["credits"], year["complete"], year["sites"][1]["status"]) == (144, False, "faulty")
    assert ["b.toml" in year["cautions"][0], "new.toml" in year["cautions"][1]] == [True, True]


def test_a_token_learns_only_of_its_own_sites_and_is_told_so(poa):
    client = poa.client("a")
    year = client.get(PATH).json()
    assert ([site["site"] for site in year["sites"]], year["credits"]) == (["a"], 72)
    assert "token" in year["cautions"][0] and "partial total" in client.get(f"{PATH}?format=csv").text
    assert [(each["programme"], each["sites"]) for each in client.get("/v1/programmes").json()] == [("poa", ["a"])]
    assert client.get("/v1/programmes/other/years/2013").status_code == 404


def test_an_unknown_programme_or_year_is_an_error(poa):
    assert [poa.client().get(f"/v1/programmes/poa/years/{no}").status_code for no in (2012, 10**9)] == [404, 404]
    assert "did you mean 'poa'?" in cli("programme", "PoA", *poa.options).stderr
    assert "has been credited in 2012" in cli("programme", "--year", 2012, *poa.options).stderr
