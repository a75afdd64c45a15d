import re

import pytest

from flareledger.site_files.parse import parse_site
from flareledger_api.web.outline import outline
from support.build import ENGINE, FED_T, FLARE, GOOD, LATER, TOTAL, at, lines, rows, site_text
from support.renewals import renewal, renewed

CLOCKS_BACK = at("2013-10-27T00:00:00+03:00")


@pytest.fixture(scope="module")
def client(serve):
    _, client, _ = serve(
        site_text(flare=FLARE, engine=ENGINE, header=TOTAL),
        site_text(site_id="kyiv", zone="Europe/Kyiv"),
        site_text(site_id="fast", interval_s=1),
        site_text(site_id="later", period=("2190-01-01", "2190-12-31")),
    )
    cold = GOOD | {"flare_temp_c": 20}
    readings = [
        *rows(range(60), **GOOD),
        *rows(range(60, 120), **cold),
        *rows(range(120, 180), **cold | {"flow_nm3h": 0}),
        *rows([300], flow_nm3h=1000, ch4_pct=140),
        *rows(range(30), "engine", **GOOD, running=True),
        *rows(range(30, 60), "engine", **GOOD, running=False),
        *rows(range(180), "header", **GOOD),
        *rows(range(180, 240), site_id="kyiv", start_us=CLOCKS_BACK, **cold),
        *rows(range(240, 300), site_id="kyiv", start_us=CLOCKS_BACK, **GOOD),
        *rows([s / 60 for s in range(7200) if s != 4001 and not 5010 <= s < 5020], site_id="fast", **GOOD),
        *rows([4001 / 60], site_id="fast", **cold),
    ]
    assert client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0
    return client


def test_the_outline_gives_each_devices_limits(client):
    flare, _, header = client.get("/v1/sites/site/outline").json()["devices"]
    assert (flare["temp_range_c"], flare["flow_range_nm3h"], flare["hot_above_c"]) == ([500, 1200], [500, 2500], 500)
    assert (header["destroys"], header["hot_above_c"]) == (False, None)


def test_a_retired_flare_needs_no_ranges_for_the_methodology_of_a_later_renewal():
    retired = 'kind = "enclosed-flare"\nin_service.end = 2013-05-01'
    text = renewed("", renewal(keys="methodology = 'ACM0001-v11'"), methodology="AM0003-v3", old=retired, new=FLARE)
    assert [each.hot_above_c for each in outline(parse_site(text), LATER).devices] == [None, 500]


def test_a_sites_status_is_its_entry_in_the_fleet(client):
    status = client.get("/v1/sites/site/status").json()
    assert status in client.get("/v1/sites").json()


def test_the_calendar_ends_on_the_years_totals(client):
    year, calendar = (client.get(f"/v1/sites/site/years/2013{end}").json() for end in ("", "/calendar"))
    assert len(calendar["days"]) == 365
    assert calendar["destroyed_so_far_t"][0] is None
    assert calendar["destroyed_so_far_t"][-1] == pytest.approx(year["ch4_destroyed_t"])
    assert calendar["metered_so_far_t"][-1] == pytest.approx(year["caps_t"]["meter"])
    lost_t = sum(kind["ch4_lost_t"] for device in calendar["devices"] for kind in device["kinds"])
    assert lost_t == pytest.approx(year["lost_t"]["cold"] + year["lost_t"]["not_running"]) == pytest.approx(1.5 * FED_T)


def hours_on(client, site, day):
    calendar = client.get(f"/v1/sites/{site}/years/2013/calendar").json()
    device = calendar["devices"][0]
    kinds = dict(enumerate(f"{kind['rule']} {kind['outcome']}" for kind in device["kinds"]))
    return [kinds.get(no) for no in device["hours"][calendar["days"].index(day)]]


def test_a_cold_flare_without_gas_is_not_shown_as_losing(client):
    assert hours_on(client, "site", "2013-03-04")[:4] == ["default earning", "cold losing", "cold idle", None]


def test_the_hour_that_the_clocks_repeat_shows_its_loss(client):
    assert hours_on(client, "kyiv", "2013-10-27")[2:5] == [None, "cold losing", None]
    day = client.get("/v1/sites/kyiv/days/2013-10-27?device=flare").json()
    assert len(day["hour_starts"]) == 25
    assert day["ch4_lost_t"] == {"2013-10-27T03:00:00+03:00": pytest.approx(FED_T)}


def test_a_year_still_to_come_has_no_days(client):
    assert client.get("/v1/sites/later/years/2190/calendar").json()["days"] == []


def test_a_day_keeps_gaps_and_invalid_values_apart_from_zero(client):
    day = client.get("/v1/sites/site/days/2013-03-04?device=flare").json()
    assert list(day["values"]) == ["flow_nm3h", "ch4_pct", "flare_temp_c"]
    assert (day["values"]["flow_nm3h"][-2:], day["values"]["ch4_pct"][-2:]) == ([0, 1000], [50, None])
    assert day["gap_follows"][-3:] == [False, True, True]


def test_thinning_keeps_one_cold_second_and_a_short_gap(client):
    day = client.get("/v1/sites/fast/days/2013-03-04?device=flare").json()
    assert day["thinned"] and day["reading_count"] == 7190 and len(day["time"]) < 500
    cold_no = day["values"]["flare_temp_c"].index(20)
    assert [time[11:19] for time in day["time"][cold_no : cold_no + 2]] == ["01:06:41", "01:06:42"]
    gap_no = day["gap_follows"].index(True)
    assert [time[11:19] for time in day["time"][gap_no : gap_no + 2]] == ["01:23:29", "01:23:40"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/v1/sites/site/days/2013-03-04?device=torch", 404),
        ("/v1/sites/site/days/9999-12-31?device=flare", 422),
        ("/v1/sites/site/years/2030/calendar", 404),
        ("/assets/shell.html", 404),
    ],
)
def test_what_does_not_exist_is_a_problem_document(client, path, status):
    assert client.get(path).json()["status"] == status


def test_pages_carry_a_strict_policy_and_stay_out_of_the_schema(client):
    policy = client.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert not {"/", "/site", "/assets/{name}"} & set(client.get("/openapi.json").json()["paths"])


def test_the_chart_library_is_compressed_and_cached(client):
    path = "/" + re.search(r'content="(assets/plotly[^"]+)"', client.get("/").text)[1]
    reply = client.get(path)
    assert reply.headers["content-encoding"] == "gzip" and "immutable" in reply.headers["cache-control"]
    assert client.get(path, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304
    assert "content-encoding" not in client.get(path, headers={"Accept-Encoding": "gzip;q=0"}).headers
