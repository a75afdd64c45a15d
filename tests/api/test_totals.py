import csv
import io

import pytest
from pytest import approx

from flareledger.common.instants import DAY_US, MINUTE_US
from flareledger_api import examples
from infra.servers.process import wait_until
from support.build import ENGINE, FED_T, FLARE, GOOD, T0, at, cli, lines, rows, site_text

YEAR = "/v1/sites/site/years/2013"
HOURS = "/v1/sites/site/hours"


def every_hour(count, device="flare", **fields):
    return lines(rows(range(0, 60 * count, 60), device, **GOOD | fields))


def assert_like(actual, expected):
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_like(actual[name], value)
    elif isinstance(expected, list):
        for each, value in zip(actual, expected, strict=True):
            assert_like(each, value)
    else:
        assert actual == approx(expected)


def test_the_examples_in_the_openapi_document_are_what_the_api_gives(serve):
    text = site_text(
        'name = "Flare station 1 (simulated)"\n[cap]\ngenerated_t = 2400',
        site_id="sim-0001",
        zone="America/Sao_Paulo",
        period=("2026-01-01", "2030-12-31"),
        interval_s=3600,
        **{"flare-1": FLARE},
    )
    client = serve(text, now_us=at("2026-02-01T00:05:00-03:00"))
    place = {"start_us": at("2026-01-01T00:00:00-03:00"), "site_id": "sim-0001"}
    minutes = [*range(0, 744 * 60, 60), 744 * 60 + 4]
    client.post("/v1/readings", content=lines(rows(minutes, "flare-1", **place, **GOOD | {"flare_temp_c": 900})))
    assert client.post("/v1/readings", content=examples.LINES).json()["accepted"] == 1
    assert_like(client.get("/v1/sites").json(), [examples.SITE])
    assert_like(client.get("/v1/sites/sim-0001/years/2026").json(), examples.YEAR)
    assert_like(client.get("/v1/sites/sim-0001/hours?limit=1").json(), examples.HOURS)
    paths = client.get("/openapi.json").json()["paths"]
    assert "example" in paths["/v1/sites/{site}/years/{year}"]["get"]["responses"]["200"]["content"]["application/json"]


def test_the_open_hour_is_marked_and_stays_out_of_totals(serve):
    client = serve(site_text(), now_us=T0 + 70 * MINUTE_US)
    client.post("/v1/readings", content=lines(rows(range(70), **GOOD)))
    assert [(h["rule"], h["open"]) for h in client.get(HOURS).json()["hours"]] == [("default", False), ("cold", True)]
    assert client.get(YEAR).json()["ch4_fed_t"] == approx(FED_T)


def test_the_day_on_which_the_cap_was_reached(serve):
    client = serve(site_text("[cap]\ngenerated_t = 240", interval_s=3600))
    client.post("/v1/readings", content=every_hour(40 * 24))
    year = client.get(YEAR).json()
    # 240 t take 744.05 hours at 0.32256 t: 31 days from 4 March, and a little.
    assert (year["cap_reached_on"], year["headroom_t"], year["credits"]) == ("2013-04-04", 0, 6000)
    assert year["lost_t"]["above_cap"] == approx(960 * 0.32256 - 240)


def test_losses_are_by_cause_and_coverage_by_device(serve):
    text = site_text(interval_s=3600, period=("2013-03-04", "2013-12-31"), flare=FLARE, engine=ENGINE)
    client = serve(text, now_us=T0 + DAY_US)
    readings = (
        rows([0], **GOOD) + rows([60], **GOOD | {"flare_temp_c": 20}) + rows([120], **GOOD | {"flare_temp_c": 1300})
    )
    client.post("/v1/readings", content=lines(readings) + b"\n" + every_hour(6, "engine"))
    year = client.get(YEAR).json()
    shares = {
        "cold": 1,
        "no_flame": 0,
        "out_of_spec": 0.5,
        "not_running": 6,
        "untested": 0,
        "flare_slip": 0.1,
        "above_cap": 0,
    }
    assert year["lost_t"] == approx({cause: share * FED_T for cause, share in shares.items()})
    assert [device["coverage"] for device in year["devices"]] == [3 / 24, 6 / 24]


def test_pages_cover_every_hour_once_and_skip_gaps(serve):
    client = serve(site_text(interval_s=3600, zone="Asia/Tokyo", flare=FLARE, engine=ENGINE))
    body = b"\n".join([every_hour(5), every_hour(5, "engine"), lines(rows([600_000], **GOOD))])
    client.post("/v1/readings", content=body)
    path, sizes = f"{HOURS}?limit=2", []
    while path:
        page = client.get(path).json()
        sizes.append(len(page["hours"]))
        path = page["next"]
    assert sizes == [4, 4, 2, 1]
    chosen = client.get(f"{HOURS}?device=engine&start=2013-03-04T10:00:00+09:00&end=2013-03-05").json()["hours"]
    assert [hour["hour_start"][11:] for hour in chosen] == [f"{hour}:00:00+09:00" for hour in range(10, 14)]


def test_csv_keeps_a_name_from_becoming_a_formula(serve):
    client = serve(site_text(interval_s=3600, **{"=1+1": FLARE}))
    client.post("/v1/readings", content=every_hour(1, "=1+1"))
    (row,) = csv.DictReader(io.StringIO(client.get(HOURS, headers={"accept": "text/csv"}).text))
    assert (row["device"], row["efficiency"], row["energy_kwh"]) == ("'=1+1", "0.9", "")


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_a_changed_site_file_makes_totals_stale_until_recompute(serve, tmp_path):
    client = serve(site_text(interval_s=3600))
    client.post("/v1/readings", content=every_hour(1))
    (tmp_path / "sites/0.toml").write_text(site_text(interval_s=3600, flare=FLARE.replace("1200", "600")))
    wait_until(lambda: client.get(YEAR).json()["stale"], "the change")
    assert client.get(HOURS).json()["stale"] and client.get("/v1/sites").status_code == 200
    done = cli("recompute", "--sites", tmp_path / "sites", "--data", tmp_path / "data")
    assert done.stdout == "site: 1 hour changed\n"
    year = client.get(YEAR).json()
    assert (year["stale"], year["ch4_destroyed_t"]) == (False, approx(FED_T / 2))


def test_one_sites_missing_factor_does_not_hide_the_fleet(serve):
    client = serve(site_text("[cap]\ngenerated_t = { 2014 = 1 }"), site_text(site_id="well"), now_us=T0)
    assert [bool(summary["fault"]) for summary in client.get("/v1/sites").json()] == [True, False]
    assert client.get(YEAR).status_code == 409


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("path", "status", "detail"),
    [
        ("/v1/sites/nope/years/2013", 404, "no site has the id 'nope'"),
        ("/v1/sites/site/years/2030", 404, "outside the crediting period"),
        ("/v1/sites/site/years/soon", 422, "year: "),
        (f"{HOURS}?device=flair", 404, "did you mean 'flare'?"),
        (f"{HOURS}?start=2013-03-04T00:00:00", 422, "start: "),
        (f"{HOURS}?start=2013-03-05&end=2013-03-04", 422, "end is before start"),
        ("/nowhere", 404, "Not Found"),
    ],
)
def test_errors_are_problem_documents(serve, path, status, detail):
    reply = serve(site_text()).get(path)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert detail in reply.json()["detail"]


def test_health_metrics_and_docs_without_internet(serve):
    client = serve(site_text())
    assert [client.get(path).json() for path in ("/healthz", "/readyz")] == [{"status": "ok"}] * 2
    client.get(YEAR)
    assert 'route="/v1/sites/{site}/years/{year}",status="200"' in client.get("/metrics").text
    assert "https://" not in client.get("/docs").text


def test_the_year_sets_actual_beside_forecast_and_finds_what_report_finds(serve):
    plan = "[cap]\ngenerated_t = 365\n[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.8"
    client = serve(site_text(plan, interval_s=3600), site_text(site_id="unplanned"), now_us=at("2013-04-11T00:00:00Z"))
    client.post("/v1/readings", content=every_hour(24))
    year = client.get(YEAR).json()
    assert (year["forecast"]["reductions_tco2e"], year["forecast_tco2e"]) == approx((3650, 1000))
    assert [finding["code"] for finding in year["findings"]].count("sensor.stuck") == 3
    assert client.get("/v1/sites/site/forecast").json()[0] == year["forecast"]
    assert client.get("/v1/sites/unplanned/forecast").status_code == 404


def test_late_readings_show_at_once_in_a_year_that_was_asked_for_before(serve):
    client = serve(site_text(interval_s=3600), now_us=T0 + DAY_US)
    for hours in (1, 2):
        client.post("/v1/readings", content=every_hour(hours))
        (summary,), year = client.get("/v1/sites").json(), client.get(YEAR).json()
        assert summary["ch4_destroyed_t"] == year["ch4_destroyed_t"] == approx(hours * 0.9 * FED_T)


def test_a_large_fleets_overview_says_which_totals_are_behind_and_catches_up(serve):
    names = [f"s{no}" for no in range(7)]
    client = serve(*(site_text(site_id=name, interval_s=3600) for name in names), now_us=T0 + DAY_US)
    client.get("/v1/sites")
    client.post("/v1/readings", content=lines([rows([0], site_id=name, **GOOD)[0] for name in names]))
    for behind in (2, 0):
        summaries = client.get("/v1/sites").json()
        assert [(s["current"], s["credits"]) for s in summaries] == [(True, 8)] * (7 - behind) + [(False, 0)] * behind


@pytest.mark.parametrize(
    ("device", "latest", "state", "t_per_h"),
    [
        (FLARE, {}, None, None),
        (FLARE, {"flare_temp_c": 20}, "cold", FED_T),
        (FLARE, {"flare_temp_c": 20, "flow_nm3h": 0}, None, None),
        (FLARE, {"flare_temp_c": 1300}, "out-of-range", FED_T),
        (FLARE, {"ch4_pct": None}, "unmeasured", None),
        (FLARE + '\nflare_rules = "TOOL06-v4"', {"flame": False}, "no-flame", FED_T),
        (ENGINE, {"running": False}, "not-running", FED_T),
    ],
)
@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_the_overview_says_who_is_losing_now_and_why_and_who_is_silent(serve, device, latest, state, t_per_h):
    client = serve(site_text(flare=device), site_text(site_id="quiet"), now_us=T0 + 62 * MINUTE_US)
    readings = (
        rows([59], **GOOD | latest) + rows([50], **GOOD) + rows([45], site_id="quiet", **GOOD | {"flare_temp_c": 9})
    )
    client.post("/v1/readings", content=lines(readings))
    quiet, heard = client.get("/v1/sites").json()
    assert (quiet["silent"], quiet["losing"], quiet["last_reading"]) == (True, [], "2013-03-04T00:45:00+00:00")
    assert (heard["silent"], heard["losing"]) == (
        False,
        [{"device": "flare", "state": state, "ch4_t_per_h": approx(t_per_h)}] * bool(state),
    )
