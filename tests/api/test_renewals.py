"""Renewals, service dates and removed devices through the API: years, closed periods and packs."""

import json
import zipfile

import pytest
from pytest import approx

from flareledger.pipeline.recompute import chunks, recompute
from flareledger.store.tables import MONTHS, NONE, Span
from support.build import ENGINE, FLARE, GOOD, TEN_HOURS, TOTAL, at, cli, rows, site_text
from support.packs import Served
from support.renewals import RUN_T, renewal, renewed, run

CAPS = renewed(
    "[cap]\ngenerated_t = { 2013 = 5 }",
    renewal("2013-07-15", keys="cap.generated_t = { 2013 = 6 }"),
    period=("2013-01-01", "2013-07-14"),
)
RUNS = run("2013-03-04", "2013-07-04", "2013-07-20", "2013-09-04")


@pytest.fixture
def served(store, tmp_path):
    return lambda text, **settings: Served(store, tmp_path / "sites", text, **settings)


def credited_t(reply):
    (closed,) = reply.json()["closed"]
    return [side["md_project_t"] for side in closed["sides"] or [closed]]


def test_a_year_stands_against_each_sides_cap(served):
    api = served(CAPS, now_us=at("2013-07-25T00:00:00Z")).take(RUNS[:30])
    year = api.get("years/2013").json()
    assert [side["headroom_t"] for side in year["sides"]] == approx([0, 6 - RUN_T])
    assert (year["md_project_t"], year["annual_cap_t"], year["headroom_t"]) == approx((5 + RUN_T, 11, 6 - RUN_T))
    assert year["share_of_cap"] == year["share_of_annual_cap"] == approx(2 * RUN_T / 5)
    # The second side took 10 days for 3.584 t, so its last 2.416 t take 6.7.
    assert (year["cap_reached_on"], year["cap_expected_on"]) == ("2013-07-04", "2013-07-31")
    assert [month["ch4_destroyed_t"] for month in year["months"]] == approx([0, 0, RUN_T, 0, 0, 0, 2 * RUN_T])
    assert api.get("status").json()["credits"] == 214
    assert api.store.get(MONTHS, [Span()])["ch4_destroyed_t"][6:8].to_list() == approx([NONE, 2 * RUN_T])


def test_a_year_between_periods_is_not_credited(served):
    text = renewed("", renewal("2015-03-01", keys="methodology = 'ACM0001-v19'"))
    api = served(text, now_us=at("2014-06-01T00:00:00Z")).take(run("2013-03-04", "2014-03-04"))
    reply = api.get("years/2014")
    assert reply.status_code == 404 and "2013-06-30, and from 2015-03-01" in reply.json()["detail"]
    assert api.close("2013-06-01", "2013-07-01").status_code == 422
    status, later = api.get("status").json(), api.get("outline", day="2015-03-01").json()
    assert (status["year"], status["methodology"], later["methodology"]) == (2013, "ACM0001-v11", "ACM0001-v19")
    assert later["credited_years"][:2] == [2013, 2015]


def test_the_calendar_and_coverage_leave_out_days_between_periods_and_out_of_service(served):
    devices = {"engine": ENGINE, "old": FLARE + "\nin_service.end = 2012-01-01"}
    text = renewed("", renewal("2013-03-06", "2013-03-06"), period=("2013-03-04", "2013-03-04"), **devices)
    api = served(text).take(run("2013-03-04", "2013-03-05", "2013-03-06"))
    assert api.get("years/2013/calendar").json()["destroyed_so_far_t"] == approx([RUN_T, RUN_T, 2 * RUN_T])
    year = api.get("years/2013").json()
    assert [year["coverage"], *(each["coverage"] for each in year["devices"])] == approx([20 / 48, 20 / 48, None])


def test_the_calendars_metered_line_has_the_devices_methane_until_a_meter_serves(served):
    header = TOTAL + "\nin_service.start = 2013-03-05"
    api = served(site_text(interval_s=3600, period=("2013-03-04", "2013-03-05"), engine=ENGINE, header=header))
    api.take(run("2013-03-04", "2013-03-05") + rows([24 * 60], "header", **GOOD))
    assert api.get("years/2013/calendar").json()["metered_so_far_t"] == approx([RUN_T, 1.1 * RUN_T])


def test_closed_periods_draw_on_their_own_sides_cap(served, tmp_path):
    api = served(CAPS).take(RUNS)
    assert credited_t(api.close("2013-07-01", "2013-07-31")) == approx([RUN_T, RUN_T])
    assert credited_t(api.close("2013-01-01", "2013-06-30")) == approx([5 - RUN_T])
    assert credited_t(api.close("2013-08-01", "2013-12-31")) == approx([6 - RUN_T])
    assert [period["differences"] for period in api.get("periods").json()] == [[], [], []]
    assert cli("verify", api.download(tmp_path / "pack.zip", year=2013)).exit_code == 0


@pytest.mark.parametrize(("last_day", "left_t"), [("2013-07-14", 6), ("2013-07-15", 1)])
def test_a_closing_from_before_the_renewal_was_entered_counts_against_the_sides_it_touches(served, last_day, left_t):
    before = site_text("[cap]\ngenerated_t = { 2013 = 5 }", interval_s=3600, engine=ENGINE)
    closed = served(before).take(RUNS).close("2013-01-01", last_day).json()["closed"]
    api = served(CAPS)
    assert credited_t(api.close("2013-07-16", "2013-12-31")) == approx([left_t])
    assert api.get("periods").json()[0]["closed"] == closed and closed[0]["md_project_t"] == 5


def test_a_device_that_left_the_site_file_is_reported_everywhere(served, tmp_path):
    served(site_text(interval_s=3600, engine=ENGINE, flare=FLARE)).take(run("2013-03-04") + rows(TEN_HOURS, **GOOD))
    api = served(site_text(interval_s=3600, engine=ENGINE))
    recompute(api.store, api.sites.fleet(), chunks(api.store, api.sites.fleet(), "site"))
    pack = api.download(tmp_path / "pack.zip", year=2013)
    (packed,) = json.loads(zipfile.ZipFile(pack).read("statement.json"))["statements"]
    lost = {"device": "flare", "hour_count": 10, "ch4_fed_t": RUN_T, "ch4_destroyed_t": 0.9 * RUN_T, "energy_kwh": 0}
    for year in (api.get("years/2013").json(), packed, *api.close("2013-01-01", "2013-06-30").json()["closed"]):
        (found,) = (each for each in year["findings"] if each["code"] == "device.removed")
        assert found["evidence"] == approx(lost) and "devices.flare.in_service.end" in found["action"]
    assert cli("verify", pack).exit_code == 0
    assert "device.removed" not in api.get("years/2014").text
