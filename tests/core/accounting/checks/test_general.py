import pytest
from pytest import approx

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.finding import Finding, gravest_first
from flareledger.accounting.checks.general import of_cap
from support.build import FLARE, GOOD, LATER, TEN_HOURS, TOTAL, at, hourly, rows, statement_of

DAY = ("2013-03-04", "2013-03-04")
PLAN = "[cap]\ngenerated_t = 1000\n[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9\n"


def evidence(code, the_site, readings, until_us=LATER):
    return [f.evidence for f in statement_of(the_site, readings, until_us=until_us).findings if f.code == code]


def finding(code, the_site, readings):
    (found,) = (each for each in statement_of(the_site, readings).findings if each.code == code)
    return found


def varying(hours, device="flare", **fixed):
    values = [{name: value + hour % 2 for name, value in GOOD.items()} | fixed for hour in hours]
    return [rows([60 * hour], device, **each)[0] for hour, each in zip(hours, values, strict=True)]


def test_a_sound_record_has_no_finding():
    flare = FLARE + "\nfields.flare_temp_c = { hold_s = 3600 }"  # on change, or it could miss a cold spell
    assert statement_of(hourly("[cap]\ngenerated_t = 9999", period=DAY, flare=flare), varying(range(24))).findings == []


def test_a_stuck_sensor_is_one_value_for_twelve_hours_on_end():
    stuck = varying(range(5)) + varying(range(5, 17), ch4_pct=48.2)
    since = "2013-03-04T05:00:00+00:00"
    (found,) = evidence("sensor.stuck", hourly(), stuck)
    assert found.items() >= {"device": "flare", "field": "ch4_pct", "since": since, "hours": 12}.items()
    assert not evidence("sensor.stuck", hourly(), varying([*range(11), *range(12, 23)], ch4_pct=48.2))
    assert not evidence("sensor.stuck", hourly(), varying(range(24), flow_nm3h=0, ch4_pct=48.2))


@pytest.mark.parametrize(
    ("flow_nm3h", "code"), [(990, "meter.fed_exceeds_total"), (1040, None), (1060, "meter.total_exceeds_fed")]
)
def test_meters_that_disagree_with_the_total_meter(flow_nm3h, code):
    readings = rows(TEN_HOURS, **GOOD) + rows(TEN_HOURS, "header", **GOOD | {"flow_nm3h": flow_nm3h})
    found = statement_of(hourly(flare=FLARE, header=TOTAL), readings).findings
    assert [each.code for each in found if each.code.startswith("meter.")] == ([code] if code else [])


@pytest.mark.parametrize(
    ("flow_nm3h", "severity", "between_t"), [(600, "error", 1.792 - 1.0752), (980, "note", 1.792 - 1.75616)]
)
def test_devices_fed_more_than_the_total_meter_saw_give_the_tonnes_between_the_two_caps(flow_nm3h, severity, between_t):
    """3.584 t are fed and 1.792 t destroyed, less than the meter saw. The other formula credits half of what it saw."""
    readings = rows(TEN_HOURS, **GOOD, flame=True) + rows(TEN_HOURS, "header", **GOOD | {"flow_nm3h": flow_nm3h})
    found = finding("meter.fed_exceeds_total", hourly(flare='kind = "open-flare"', header=TOTAL), readings)
    assert (found.severity, found.evidence["between_formulas_t"]) == (severity, approx(between_t))
    assert found.at_stake_tco2e == approx(25 * between_t)


@pytest.mark.parametrize(
    ("basis", "cap_t", "severity"), [("model", 90, "note"), ("meter", 90, "warning"), ("declared", 10, "warning")]
)
def test_methane_above_the_cap_is_graver_the_more_there_is(basis, cap_t, severity):
    (found,) = of_cap(Record(CreditedYear(hourly(), 2013), LATER, {}), 100, basis, cap_t, cap_t)
    assert (found.severity, found.at_stake_tco2e) == (severity, 25 * (100 - cap_t))


def test_findings_come_gravest_first_and_then_by_stake():
    listed = [("note", 900.0), ("warning", None), ("warning", 5.0), ("error", None), ("warning", 70.0)]
    findings = [Finding(code="a", message="", action="", severity=each, at_stake_tco2e=stake) for each, stake in listed]
    assert gravest_first(findings) == [findings[no] for no in (3, 4, 2, 1, 0)]


def test_hours_above_700_degrees():
    readings = rows([0], **GOOD | {"flare_temp_c": 700}) + rows([60, 120], **GOOD | {"flare_temp_c": 701})
    assert evidence("flare.above_700c", hourly(), readings) == [{"device": "flare", "above_700c_h": 2}]


@pytest.mark.parametrize(("today", "code"), [("04-01", None), ("05-15", "due_soon"), ("06-02", "overdue")])
def test_a_calibration_about_to_fall_due(today, code):
    flare = FLARE + '\ncalibrations = [{ field = "ch4_pct", due = 2013-06-01, permitted_error_pct = 2 }]'
    found = statement_of(hourly(flare=flare), rows([0], **GOOD), until_us=at(f"2013-{today}T00:00:00Z")).findings
    assert [each.code for each in found if "calibration" in each.code] == ([f"calibration.{code}"] if code else [])


def test_fractions_sent_for_per_cent():
    assert evidence("sensor.fraction_for_pct", hourly(), varying(range(3), ch4_pct=0.5)) == [
        {"device": "flare", "hours": 3}
    ]
    assert not evidence("sensor.fraction_for_pct", hourly(), varying([0], ch4_pct=0.5) + varying(range(1, 9)))


def test_a_year_well_above_its_forecast_for_the_time_so_far():
    the_site = hourly(PLAN, period=("2013-03-04", "2013-12-31"))
    (found,) = evidence("forecast.exceeded", the_site, rows(TEN_HOURS, **GOOD), at("2013-03-05T00:00:00Z"))
    assert found == approx({"reductions_tco2e": 80.64, "forecast_tco2e": 1000 * 0.5 * 0.9 * 25 / 365})
    assert not evidence("forecast.exceeded", the_site, rows(TEN_HOURS, **GOOD), at("2013-03-07T00:00:00Z"))
