"""A sound hour destroys 0.32256 t, which is 8.064 credits. Times are minutes after 2013-03-04 00:00."""

import pytest
from pytest import approx

from flareledger.common.instants import MINUTE_US, rfc3339
from support.build import ENGINE, FLARE, GOOD, T0, TOTAL, at, lines, rows, site_text
from support.journal import span
from support.plants import running

DAY = 1440
COLD, OFF = {"flare_temp_c": 20}, {"share": 0, "flare_temp_c": 20}
only_embedded = pytest.mark.parametrize("store", ["sqlite"], indirect=True)


@pytest.fixture
def plant(served):
    return lambda now_min, readings, text=None, **devices: served(
        text or site_text(**devices), now_us=T0 + now_min * MINUTE_US
    ).take(readings)


def whole(server, **query):
    reply = server.client.get("/v1/incidents", params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()["incidents"]


def listed(server, **query):
    def minute(text):
        return text and (at(text) - T0) / MINUTE_US

    return [
        (it["kind"], it["device"], minute(it["start"]), minute(it["end"]), it["credits_forgone"])
        for it in whole(server, **query)
    ]


def credits(hours):
    return approx(8.064 * hours, rel=2e-3, abs=1e-9)


def test_a_flare_that_has_been_out_for_ten_hours_is_down_at_its_usual_rate(plant):
    server = plant(DAY + 620, running(range(DAY + 20)) + running(range(DAY + 20, DAY + 620), **OFF))
    assert ("down", "flare", DAY + 20, None, approx(80.64, rel=0.05)) in listed(server, open=True)
    assert [(it["severity"], it["is_estimate"]) for it in whole(server, open=True)] == [("critical", True)]


def test_a_flame_out_has_its_minutes_and_the_cost_that_the_rule_gives(plant):
    server = plant(600, running(range(25, 600)) + running(range(130, 160), **COLD) + running(range(310, 315), **COLD))
    assert listed(server) == [("cold", "flare", 310, 315, credits(0.4 / 0.9)), ("cold", "flare", 130, 160, credits(1))]
    assert listed(server, open=True) == []


def test_one_silent_flare_of_two_is_an_incident_until_its_readings_come(plant):
    server = plant(3 * DAY, running(range(3 * DAY)) + running(range(DAY), "second"), flare=FLARE, second=FLARE)
    assert listed(server) == [("silent", "second", DAY, None, credits(48))]
    assert listed(server.take(running(range(DAY, 3 * DAY), "second"))) == []


@only_embedded
def test_a_site_that_falls_silent_is_one_incident_however_long_ago(plant):
    server = plant(60 * DAY, running(range(300)) + running(range(302), "second"), flare=FLARE, second=FLARE)
    assert listed(server) == [("silent", None, 300, None, credits(2 * (60 * 24 - 5)))]


@only_embedded
def test_a_plant_that_has_been_down_for_a_month_still_is(plant):
    readings = rows(range(0, DAY, 60), **GOOD) + rows(range(DAY, 31 * DAY, 60), **GOOD | {"flow_nm3h": 0})
    assert listed(plant(31 * DAY, readings, site_text(interval_s=3600))) == [("down", "flare", DAY, None, credits(720))]


@only_embedded
def test_a_standby_flare_and_a_retired_one_are_no_incident(plant):
    engine = running(range(600), "engine", running=True) + running(range(600, 900), "engine", share=0, running=False)
    flare = running(range(600), **OFF) + running(range(600, 900))
    old = f"{FLARE}\nin_service.end = 2013-03-04T08:00:00Z"
    assert listed(plant(900, engine + flare + running(range(480), "old"), flare=FLARE, engine=ENGINE, old=old)) == []


@only_embedded
def test_one_of_two_flares_tripping_is_a_low_flow(plant):
    second = running(range(DAY), "second") + running(range(DAY, DAY + 120), "second", **OFF)
    server = plant(DAY + 120, running(range(DAY + 120)) + second, flare=FLARE, second=FLARE)
    assert listed(server) == [("low-flow", "second", DAY, None, credits(2))]


@only_embedded
@pytest.mark.parametrize(("field", "kind"), [("flare_temp_c", "signal-missing"), ("ch4_pct", "unmeasured")])
def test_a_dead_instrument_is_named_and_is_not_taken_for_a_cold_flare(plant, field, kind):
    server = plant(420, running(range(120)) + running(range(120, 420), **{field: None}))
    assert listed(server) == [(kind, "flare", 120, None, credits(5))]
    assert field in whole(server)[0]["title"]


@only_embedded
def test_a_flapping_sensor_is_one_incident_and_a_blip_is_none(plant):
    flaps = running([*range(100, 400, 10), 550], **COLD)
    assert [each[:4] for each in listed(plant(600, running(range(600)) + flaps))] == [("cold", "flare", 100, 391)]


@only_embedded
def test_excluded_time_is_no_incident(plant):
    server = plant(600, running(range(600)) + running(range(130, 400), **COLD))
    server.enter("exclusion", **span(130, 400))
    assert listed(server) == []


@only_embedded
def test_a_stuck_sensor_a_clock_ahead_rejected_lines_a_calibration_and_the_cap(plant):
    due = f"{FLARE}\ncalibrations = [{{ field = 'ch4_pct', permitted_error_pct = 2, due = 2013-03-20 }}]"
    server = plant(800, running(range(860), ch4_pct=50), site_text("cap.generated_t = 4.5", flare=due))
    server.client.post("/v1/readings", content=lines(rows([0, 1], "flair", **GOOD)))
    server.get("status")
    assert {it["kind"]: it["title"].partition("(")[2] for it in whole(server, open=True)} == {
        "stuck": "ch4_pct)",
        "clock-ahead": "by 59 minutes)",
        "rejected-lines": "about 2 in the last hour)",
        "calibration-due": "ch4_pct on 2013-03-20)",
        "cap-near": "93 % is used)",  # 13 hours of 0.32256 t
    }


@only_embedded
def test_the_journal_acknowledges_an_incident_and_announces_maintenance(plant):
    server = plant(600, running(range(600)) + running(range(130, 160), **COLD) + running(range(300, 480), **COLD))
    server.enter("acknowledgement", incident="cold", device="flare", start=whole(server)[1]["start"], text="=Wind")
    for first_min, end_min in ((120, 180), (300, 400)):
        server.enter(
            "maintenance",
            start=rfc3339(T0 + first_min * MINUTE_US),
            end=rfc3339(T0 + end_min * MINUTE_US),
            text="Burner",
        )
    assert [(it["is_planned"], [each["text"] for each in it["acknowledgements"]]) for it in whole(server)] == [
        (False, []),
        (True, ["=Wind"]),
    ]
    assert "this machine: =Wind" in server.client.get("/v1/incidents?format=csv").text


@only_embedded
def test_an_old_span_can_be_asked_for(plant):
    server = plant(400 * DAY, running(range(600)) + running(range(130, 160), **COLD))
    assert listed(server, site="site", start="2013-03-04", end="2013-03-04T09:00:00Z") == [
        ("cold", "flare", 130, 160, credits(1))
    ]
    assert server.client.get("/v1/incidents?site=other").status_code == 404


@only_embedded
def test_a_replacement_that_never_starts_is_down_at_the_old_flares_rate(plant):
    old, new = (f"{FLARE}\nin_service.{end} = 2013-03-04T10:00:00Z" for end in ("end", "start"))
    server = plant(900, running(range(600)) + running(range(600, 900), "new", **OFF), flare=old, new=new)
    assert listed(server) == [("down", "new", 600, None, credits(5))]


@only_embedded
def test_an_idle_meters_noise_a_spike_and_a_slow_analysers_lag_are_no_incident(plant):
    engine = running(range(645), "engine", running=True, ch4_pct=None) + rows([300], "engine", flow_nm3h=999_999)
    engine += [it for hour in range(10) for it in rows([60 * hour], "engine", ch4_pct=50 + hour / 100)]
    flare, slow = running(range(645), share=0.002, **COLD), f"{ENGINE}\nfields.ch4_pct.interval_s = 3600"
    assert listed(plant(645, engine + flare, flare=FLARE, engine=slow)) == []


@only_embedded
def test_short_gaps_that_spoil_their_hours_are_one_incident(plant):
    server = plant(900, running([*range(300), *range(300, 600, 10), *range(600, 900)]))
    assert listed(server) == [("silent", "flare", 301, 600, credits(5))]


@only_embedded
def test_a_silent_engine_costs_only_what_the_flare_did_not_make_up(plant):
    engine = running([*range(600), *range(660, 800)], "engine", running=True)
    flare = running(range(800), **OFF) + running(range(600, 660))
    assert listed(plant(800, engine + flare, flare=FLARE, engine=ENGINE)) == [
        ("silent", "engine", 600, 660, credits(1 / 9))
    ]


@only_embedded
def test_a_total_meter_that_reads_nothing_is_named(plant):
    header = running(range(600), "header") + running(range(180, 480), "header", share=0)
    assert listed(plant(600, running(range(600)) + header, flare=FLARE, header=TOTAL)) == [
        ("unmeasured", "header", 180, 480, None)
    ]


@only_embedded
def test_a_flare_is_cold_with_or_without_its_analyser(plant):
    cold = running([*range(120), *range(420, 500)]) + running(range(120, 420), ch4_pct=None, **COLD)
    assert listed(plant(500, cold)) == [("cold", "flare", 120, 420, credits(5))]
