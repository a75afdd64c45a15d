"""The routes behind the trend page, on both stores. A span of 60 days has buckets of an hour."""

import math

import polars as pl
import pytest

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import MINUTE_US
from flareledger.schema.reading import NUMBER_FIELDS
from flareledger_api.web.trend.pieces import held_values, valid_ranges
from support.build import CONSUMED, FLARE, GENERATED, GOOD, T0, TOTAL, frame, rows, site, site_text

LONG = {"start": "2013-03-01", "end": "2013-04-30"}
SHORT = {"start": "2013-03-04", "end": "2013-03-05"}


def signals(server, **query):
    reply = server.get("trend", **query)
    assert reply.status_code == 200, reply.text
    return {(each["device"], each["field"]): each for each in reply.json()["series"]}


def pieces(series):
    """Each with its start and end in minutes after T0."""
    minutes = ([(ms * 1000 - T0) / MINUTE_US for ms in series[name]] for name in ("start_ms", "end_ms"))
    return list(zip(*minutes, series["lowest"], series["highest"], strict=True))


def test_a_long_span_keeps_one_cold_minute_and_its_gaps_and_faults(served):
    readings = rows([*range(60), *range(120, 130), *range(150, 240)], **GOOD)
    readings[7]["flare_temp_c"], readings[-1]["flare_temp_c"], readings[8]["flow_nm3h"] = 20, 9999, -3
    server = served(site_text()).take(readings)
    found = signals(server, **LONG)
    temperature = found["flare", "flare_temp_c"]
    assert pieces(temperature) == [(0, 60, 20, 650), (120, 180, 650, 650), (180, 240, 650, 650)]
    assert (temperature["thinned"], temperature["incomplete"], temperature["faulty"]) == (True, [1], [2])
    assert found["flare", "flow_nm3h"]["lowest"] == [0, 1000, 1000]

    temperature = signals(server, **SHORT)["flare", "flare_temp_c"]
    assert [pieces(temperature)[no] for no in (7, 59, 159)] == [
        (7, 8, 20, 20),
        (59, 60, 650, 650),
        (239, 240, None, None),
    ]
    assert (temperature["thinned"], temperature["faulty"]) == (False, [159])


def test_withdrawn_values_are_not_drawn_until_they_are_sent_again(served):
    server = served(site_text()).take(rows(range(60), **GOOD) + rows(range(60, 150), **GOOD | {"flow_nm3h": 2400}))
    span = {"start": "2013-03-04T00:50:00Z", "end": "2013-03-04T03:00:00Z"}
    server.enter("withdrawal", device="flare", fields=["flow_nm3h"], reason="Wrong unit", **span)
    assert pieces(signals(server, **LONG)["flare", "flow_nm3h"]) == [(0, 50, 1000, 1000)]
    assert pieces(signals(server, **LONG)["flare", "ch4_pct"]) == [(us, us + 60, 50, 50) for us in (0, 60, 120)]
    assert signals(server, **SHORT)["flare", "flow_nm3h"]["highest"] == [1000] * 50
    assert server.get("latest").json()["signals"][0]["time"] == "2013-03-04T00:49:00+00:00"

    server.take(rows(range(70, 80), flow_nm3h=900))
    assert pieces(signals(server, **LONG)["flare", "flow_nm3h"]) == [(0, 50, 1000, 1000), (70, 80, 900, 900)]


@pytest.mark.parametrize("span", [LONG, SHORT])
def test_shared_and_on_change_signals_are_drawn_for_the_device_that_uses_them(served, span):
    own = "fields.ch4_pct.from = 'header'\nfields.flare_temp_c.hold_s = 864000\n"
    own += "fields.flame = { of = 'flare_temp_c', above = 260 }"
    readings = rows([-5 * 1440], flare_temp_c=700) + rows([90], flare_temp_c=20) + rows([0], ch4_pct=1, flame=False)
    server = served(site_text(flare=f"{FLARE}\n{own}", header=TOTAL), now_us=T0 + 600 * MINUTE_US)
    found = signals(server.take(readings + rows(range(60), "header", ch4_pct=48, flow_nm3h=5)), device="flare", **span)
    assert [field for _, field in found] == ["ch4_pct", "flare_temp_c", "flame"]
    assert set(found["flare", "ch4_pct"]["lowest"]) == {48}
    assert found["flare", "ch4_pct"]["sources"] == [{"device": "header", "field": "ch4_pct"}]
    assert pieces(found["flare", "flame"]) == [(-3 * 1440 if span is LONG else 0, 90, 1, 1), (90, 600, 0, 0)]
    assert signals(server, start="2013-03-05", end="2013-03-06") == {}  # though the value may hold until then
    latest = server.get("latest", device="flare").json()["signals"]
    assert [(each["value"], each["age_s"] / 60, each["is_overdue"]) for each in latest] == [
        (48, 541, True),
        (20, 510, False),
        (0, 510, False),
    ]


def test_a_retired_device_borrows_nothing(served):
    flare = f"{FLARE}\nfields.ch4_pct.from = 'header'\nin_service.end = 2013-03-04T01:00:00Z"
    server = served(site_text(flare=flare, header=TOTAL)).take(rows(range(120), "header", ch4_pct=48))
    assert pieces(signals(server, **LONG)["flare", "ch4_pct"]) == [(0, 60, 48, 48)]
    assert server.get("latest", device="flare").json() == {"signals": []}


def test_a_changed_meter_range_applies_from_its_date(served):
    change = "[[devices.flare.changes]]\nstart = 2013-03-04T01:00:00Z\nmeter_max_nm3h = 900"
    server = served(site_text(flare=f"{FLARE}\n{change}")).take(rows(range(120), **GOOD, bad_o2_pct=True))
    assert pieces(signals(server, **LONG)["flare", "flow_nm3h"]) == [(0, 60, 1000, 1000), (60, 120, None, None)]
    latest = {each["field"]: (each["value"], each["fault"]) for each in server.get("latest").json()["signals"]}
    assert latest["flow_nm3h"] == (None, "1,000 is outside the valid range")
    assert latest["o2_pct"] == (None, "marked bad by its source")


def test_the_span_is_the_last_day_unless_set_and_a_wrong_one_is_named(served):
    server = served(site_text(zone="America/Sao_Paulo"), now_us=T0)
    assert server.get("trend").json()["start"] == "2013-03-02T21:00:00-03:00"
    assert server.get("latest").json() == {"signals": []}
    assert server.get("trend", start="1990-01-01", end="2199-12-31").json()["series"] == []
    assert "start: must be before the end" in server.get("trend", start="2013-03-05").json()["detail"]
    assert server.get("trend", end="2013-03-04T00:00:00").json()["detail"].startswith("end: ")
    assert "has no device 'flair'" in server.get("trend", device=["flare", "flair"]).json()["detail"]


@pytest.mark.parametrize("body", [f"{FLARE}\nmeter_max_nm3h = 3000", f"{GENERATED}\nrated_kw = 600", CONSUMED])
def test_the_ranges_that_a_store_applies_are_those_of_the_accounting(body):
    the_site = site("electricity = { displaced_tco2_per_mwh = 0.5, consumed_tco2_per_mwh = 0.5 }", flare=body)
    fleet, valid = Fleet([the_site]), valid_ranges(the_site.devices["flare"])
    for field in NUMBER_FIELDS:
        least, most = valid[field]
        tried = [it for it in (least - 1e-3, least, most, most + 1e-3, 2 * most, -1) if math.isfinite(it)]
        tried = [it for it in tried if abs(it) < 1e14]
        readings = frame([row for no, it in enumerate(tried) for row in rows([no], **{field: it})])
        held = held_values(fleet.numbered(readings), fleet).filter(pl.col("field") == field)
        assert held["has_faults"].to_list() == [not least <= it <= most for it in tried], field
