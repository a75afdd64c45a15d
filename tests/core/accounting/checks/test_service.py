"""Service dates and dated changes in a year's figures and findings."""

import pytest
from pytest import approx

from flareledger.common.errors import SiteError
from support.build import CONSUMED, ENGINE, FED_T, FLARE, GOOD, TOTAL, codes, hourly, rows, site, statement_of

DAY = ("2013-03-04", "2013-03-04")
POWER = "[electricity]\nconsumed_tco2_per_mwh = 1"
ALL_DAY = range(0, 24 * 60, 60)


def evidence(code, the_site, readings=()):
    return [each.evidence for each in statement_of(the_site, list(readings)).findings if each.code == code]


def test_only_time_in_service_can_be_a_gap():
    flare = FLARE + "\nin_service.end = 2013-03-04T05:30:00Z"
    the_site = hourly(period=DAY, flare=flare, old=ENGINE + "\nin_service.end = 2012-12-31")
    (found,) = evidence("data.gaps", the_site, rows([0, 60], **GOOD))
    assert (found["device"], found["unrecorded_h"]) == ("flare", 3.5)


@pytest.mark.parametrize(
    ("keys", "consumed_kwh"),
    [
        ("rated_kw = 100\nin_service.start = 2013-03-04T18:00:00Z", 6 * 100),
        ("rated_kw = 100\nin_service.end = 2013-03-03", 0),
        ("rated_kw = 100\nchanges = [{ start = 2013-03-04T18:00:00Z, rated_kw = 10 }]", 17 * 100 + 6 * 10),
        ("rated_kw = 100\nchanges = [{ start = 2013-03-04T18:10:00Z, rated_kw = 10 }]", 18 * 100 + 5 * 10),
        ("rated_kw = 10\nchanges = [{ start = 2013-03-04T18:50:00Z, rated_kw = 100 }]", 17 * 10 + 6 * 100),
        ("changes = [{ start = 2013-03-04T18:00:00Z, rated_kw = 10 }]", 6 * 10),
    ],
)
def test_unrecorded_consumption_is_charged_at_the_rating_then_in_force(keys, consumed_kwh):
    """The meter records one hour, at midnight, in which it saw nothing."""
    the_site = hourly(POWER, period=DAY, used=f"{CONSUMED}\n{keys}")
    readings = [] if "in_service" in keys else rows([0], "used", energy_kwh=0)
    year = statement_of(the_site, readings)
    assert year.consumed_mwh == approx(consumed_kwh / 1000)
    found = [each for each in year.findings if each.code == "electricity.unrecorded"]
    assert [each.evidence["counted_mwh"] for each in found] == approx([consumed_kwh / 1000] * bool(consumed_kwh))
    assert any("leaves out 17.00 hours" in each.message for each in found) == keys.startswith("changes")


def test_declared_electricity_may_stand_beside_a_meter_that_is_never_in_service():
    declared = POWER + "\nconsumed_mwh = { 2013 = 5 }"
    the_site = hourly(declared, period=DAY, used=CONSUMED + "\nin_service.end = 2013-03-03")
    assert statement_of(the_site, []).consumed_mwh == 5
    with pytest.raises(SiteError, match="declared, but 'used' meters it"):
        hourly(declared, period=DAY, used=CONSUMED + "\nin_service.end = 2013-03-04T00:01:00Z")


CALIBRATION = 'calibrations = [{ field = "ch4_pct", due = 2013-06-01, permitted_error_pct = 2 }]'


@pytest.mark.parametrize(
    ("methodology", "device", "code"),
    [
        ("AM0003-v3", FLARE + "\nstack_tests = [{ date = 2013-01-01, efficiency = 0.9 }]", "flare.stack_test_old"),
        ("AM0003-v3", ENGINE + "\nheat_rate_tests = [{ date = 2013-01-01, gj_per_mwh = 9 }]", "engine.heat_rate_old"),
        ("ACM0001-v11", f"{FLARE}\n{CALIBRATION}", "calibration.overdue"),
    ],
)
def test_nothing_falls_due_after_a_device_is_retired(methodology, device, code):
    assert evidence(code, hourly(methodology=methodology, it=device))
    assert not evidence(code, hourly(methodology=methodology, it=device + "\nin_service.end = 2013-05-31"))


def test_an_engine_that_was_tested_before_it_entered_service_is_not_untested():
    engine = ENGINE + "\nheat_rate_tests = [{ date = 2013-09-01, gj_per_mwh = 9 }]\nin_service.start = 2013-09-0"
    assert not evidence("engine.untested", hourly(methodology="AM0003-v3", it=engine + "1"))
    assert evidence("engine.untested", hourly(methodology="AM0003-v3", it=engine.replace("09-01", "09-02") + "1"))


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        (CALIBRATION, "calibration.overdue"),
        ('exclusions = [{ start = 2013-06-01, end = 2013-06-02, reason = "a leak" }]', "quality.excluded"),
        ("ch4_samples = [{ date = 2013-06-01, ch4_pct = 50 }]", "samples.too_few"),
        ('flare_rules = "TOOL06-v4"', "flare.slow_readings"),
        ('flare_rules = "TOOL06-v4", efficiency = "stack-tests"', "flare.too_few_stack_tests"),
    ],
)
def test_checks_read_the_settings_in_force_and_say_each_thing_once(keys, code):
    def found(start):
        changes = f"changes = [{{ start = {start}, {keys} }}, {{ start = 2013-06-02, meter_max_nm3h = 9000 }}]"
        return codes(statement_of(hourly(flare=f"{FLARE}\n{changes}"), []))

    assert (found("2013-05-01").count(code), found("2014-05-01").count(code)) == (1, code == "quality.excluded")


@pytest.mark.parametrize(
    ("keys", "slow"),
    [
        ("fields.flame = { hold_s = 86400 }", None),
        ("fields.gas_temp_c = { interval_s = 3600 }", None),
        ("fields.ch4_pct = { interval_s = 900 }", {"interval_s": 900, "fields": "ch4_pct"}),
        ("fields.ch4_pct = { from = 'header' }", {"interval_s": 300, "fields": "ch4_pct"}),
        ("changes = [{ start = 2013-09-01, interval_s = 120 }]", {"interval_s": 120}),
    ],
)
def test_slow_readings_go_by_each_signals_own_instrument(keys, slow):
    header = TOTAL + "\nfields.ch4_pct = { interval_s = 300 }"
    the_site = site(methodology="ACM0001-v19", flare=f"{FLARE}\n{keys}", header=header)
    assert evidence("flare.slow_readings", the_site) == ([{"device": "flare", **slow}] if slow else [])


def test_gas_out_of_service_is_reported_with_the_key_that_mends_it():
    flare = FLARE + "\nchanges = [{ start = 2013-01-05, in_service.end = 2013-03-03 }]"
    assert evidence("device.out_of_service", hourly(flare=flare), rows([0, 60], **GOOD)) == [
        {"device": "flare", "ch4_out_of_service_t": approx(2 * FED_T), "key": "devices.flare.changes[1].in_service"}
    ]


@pytest.mark.parametrize(
    ("flow_nm3h", "found"), [(1000, []), (500, ["meter.fed_exceeds_total"]), (1100, ["meter.total_exceeds_fed"])]
)
def test_the_devices_stand_in_for_a_total_meter_that_is_not_yet_in_service(flow_nm3h, found):
    the_site = hourly(period=DAY, flare=FLARE, header=TOTAL + "\nin_service.start = 2013-03-04T18:00:00Z")
    year = statement_of(
        the_site, rows(ALL_DAY, **GOOD) + rows(ALL_DAY[18:], "header", **GOOD | {"flow_nm3h": flow_nm3h})
    )
    assert year.cap_t == approx((18 + 6 * flow_nm3h / 1000) * FED_T)
    assert [code for code in codes(year) if code.startswith("meter.")] == [*found, "meter.not_in_service"]


def test_electricity_out_of_service_is_reported_too():
    the_site = hourly("[electricity]\nconsumed_tco2_per_mwh = 1", meter=CONSUMED + "\nin_service.end = 2013-02-01")
    assert evidence("device.out_of_service", the_site, rows([0, 60], "meter", energy_kwh=40)) == [
        {"device": "meter", "energy_out_of_service_kwh": 80, "key": "devices.meter.in_service"}
    ]


def test_methane_that_no_total_meter_caps_is_reported():
    the_site = hourly(flare=FLARE, header=TOTAL + "\nin_service.end = 2012-12-31")
    assert evidence("meter.not_in_service", the_site, rows([0], **GOOD)) == [
        {"ch4_unmetered_t": approx(FED_T), "key": "devices.header.in_service"}
    ]


def test_a_retired_lenders_exclusions_and_calibrations_are_reported():
    old = (
        f'{TOTAL}\nin_service.end = 2012-12-31\nexclusions = [{{ start = 2013-03-04, end = 2013-03-04, reason = "x" }}]'
        '\ncalibrations = [{ field = "ch4_pct", due = 2013-02-01, permitted_error_pct = 2 }]'
    )
    for code in ("quality.excluded", "calibration.overdue"):
        for keys, devices in (("", []), ('\nfields.ch4_pct.from = "old"', ["old"])):
            found = evidence(code, hourly(flare=FLARE + keys, old=old), rows([0], **GOOD))
            assert [each["device"] for each in found] == devices
