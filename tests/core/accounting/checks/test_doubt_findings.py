"""An hour of GOOD feeds 0.3584 t of methane, and the GWP is 25."""

import pytest
from pytest import approx

from support.build import ENGINE, FED_T, FLARE, GOOD, rows, site, statement_of

LIT = GOOD | {"flame": True}


def found(readings, code, device=FLARE):
    return [each for each in statement_of(site(flare=device), readings).findings if each.code == code]


@pytest.mark.parametrize(("minutes", "is_told"), [(range(300, 344), False), (range(330, 376), True)])
def test_a_flare_may_stay_hot_for_a_while_after_it_trips(minutes, is_told):
    readings = rows(range(600), **LIT) + rows(minutes, flame=False)
    assert bool(found(readings, "sensor.contradiction")) == is_told


def test_many_short_trips_are_not_one_long_one():
    trips = [minute for start in range(0, 1440, 240) for minute in range(start, start + 15)]
    assert found(rows(range(1440), **LIT) + rows(trips, flame=False), "sensor.contradiction") == []


def test_a_contradiction_says_since_when_how_long_and_what_it_cost():
    (finding,) = found(rows(range(600), **LIT) + rows(range(120, 300), flame=False), "sensor.contradiction")
    assert (finding.severity, finding.at_stake_tco2e) == ("warning", approx(3 * FED_T * 25))
    assert finding.evidence == {
        **{"device": "flare", "field": "flame", "doubt": "hot_without_flame"},
        **{"since": "2013-03-04T02:00:00+00:00", "minutes": 180, "value": 650},
    }


def test_a_doubt_that_fills_a_short_record_is_told_before_its_time():
    readings = rows(range(120), **GOOD | {"flare_temp_c": 1600})  # in a long record, this would need four hours
    assert [each.evidence["doubt"] for each in found(readings, "sensor.implausible")] == ["flare_too_hot"]
    assert found(readings + rows(range(120, 600), **GOOD), "sensor.implausible") == []


@pytest.mark.parametrize(("co2_pct", "severity"), [(52, "note"), (60, "warning")])
def test_fractions_a_little_over_100_are_the_analysers_noise(co2_pct, severity):
    (finding,) = found(rows(range(60), co2_pct=co2_pct, **GOOD), "sensor.implausible")
    assert (finding.severity, finding.evidence["value"]) == (severity, 50 + co2_pct)


def test_one_impossible_minute_is_an_error_with_its_own_tonnes():
    readings = rows(range(600), running=True, **GOOD) + rows([7], flow_nm3h=60_000)
    (finding,) = found(readings, "sensor.implausible", ENGINE)
    assert (finding.severity, finding.at_stake_tco2e) == ("error", approx(FED_T * 25))


def test_an_exclusion_and_a_late_calibration_each_give_what_they_withheld():
    device = f"""{ENGINE}
    exclusions = [{{ start = 2013-03-04T01:00:00Z, end = 2013-03-04T03:00:00Z, reason = "Meter out" }}]
    calibrations = [{{ field = "ch4_pct", due = 2013-03-05, permitted_error_pct = 2 }}]"""
    readings = rows([*range(300), *range(1440, 2040)], running=True, **GOOD)
    assert found(readings, "quality.excluded", device)[0].at_stake_tco2e == approx(2 * FED_T * 25)
    assert found(readings, "calibration.overdue", device)[0].at_stake_tco2e == approx(10 * FED_T * 0.02 * 25)
