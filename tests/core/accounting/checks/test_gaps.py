import pytest
from pytest import approx

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.checks.gaps import fallen_silent
from flareledger.common.instants import HOUR_US
from flareledger.ledger.deficits import record_of
from flareledger.ledger.totals import HoursInMemory
from support.build import FLARE, GENERATED, GOOD, T0, TOTAL, hourly, hours_of, rows, site, statement_of

HOUR_TCO2E = 0.3584 * 0.9 * 25


def hours(*spans):
    return [60 * hour for first, end in spans for hour in range(first, end)]


def gaps(the_site, readings):
    year = statement_of(the_site, readings)
    return {each.evidence["device"]: each for each in year.findings if each.code == "data.gaps"}


@pytest.mark.parametrize("interval_min", [1, 15, 60])
def test_one_days_file_is_a_note_that_says_what_it_covers(interval_min):
    found = gaps(site(interval_s=60 * interval_min), rows(range(0, 1440, interval_min), **GOOD))["flare"]
    assert (found.severity, found.at_stake_tco2e) == ("note", None)
    assert found.evidence == {"device": "flare", "unrecorded_h": 8736, "holes_h": 0, "outside_record_h": 8736}
    assert "cover 2013-03-04 00:00 to 2013-03-05 00:00" in found.message and "8,736" not in found.message


def test_a_file_that_starts_and_ends_inside_an_hour_is_a_note():
    assert gaps(site(), rows(range(45, 135), **GOOD))["flare"].severity == "note"


def test_a_hole_gives_an_estimate_of_the_tonnes_lost():
    found = gaps(hourly(), rows(hours((0, 10), (13, 24)), **GOOD))["flare"]
    assert (found.severity, found.at_stake_tco2e) == ("warning", approx(3 * HOUR_TCO2E))
    assert (found.evidence["holes_h"], found.evidence["unrecorded_h"]) == (3, 8739)
    assert "misses 3.00 of 24 hours" in found.message and "an estimated 24.2 tCO2e" in found.message


def test_a_hole_of_under_one_per_cent_is_a_note():
    found = gaps(hourly(), rows(hours((0, 100), (103, 400)), **GOOD))["flare"]
    assert (found.severity, found.at_stake_tco2e) == ("note", approx(3 * HOUR_TCO2E))


def test_a_device_that_starts_late_or_falls_silent_while_others_go_on_has_a_hole():
    readings = rows(hours((2, 20)), **GOOD) + rows(hours((0, 24)), "header", **GOOD)
    found = gaps(hourly(flare=FLARE, header=TOTAL), readings)
    assert {name: (each.severity, each.evidence["holes_h"]) for name, each in found.items()} == {
        "flare": ("warning", 6),
        "header": ("note", 0),
    }


def test_a_hole_in_the_export_costs_its_electricity():
    the_site = hourly("electricity.displaced_tco2_per_mwh = 0.5", export=GENERATED)
    found = gaps(the_site, rows(hours((0, 5), (9, 10)), "export", energy_kwh=2000))
    assert found["export"].at_stake_tco2e == approx(4 * 2 * 0.5)


def test_excluded_time_is_no_hole():
    excluded = '\nexclusions = [{ start = 2013-03-04, end = 2013-03-04, reason = "A leak" }]'
    found = gaps(hourly(flare=FLARE + excluded), rows(hours((0, 48)), **GOOD))["flare"]
    assert (found.severity, found.evidence["holes_h"], "24.00 hours" in found.message) == ("note", 0, True)


def test_what_a_fallback_earned_is_not_lost():
    """Without methane for 4 of 10 hours, the fallback of 25 % earns half of each."""
    readings = rows(hours((0, 3), (7, 10)), **GOOD) + rows(hours((3, 7)), flow_nm3h=1000, flare_temp_c=650)
    found = gaps(hourly(flare=FLARE + "\nfallback.ch4_pct = 25"), readings)["flare"]
    assert found.at_stake_tco2e == approx(2 * HOUR_TCO2E)


@pytest.mark.parametrize(
    ("keys", "now_h", "silent_h"), [("", 20, None), ("", 60, 50), ("in_service.end = 2013-03-04", 60, None)]
)
def test_on_a_server_a_site_that_has_fallen_silent_is_a_warning(keys, now_h, silent_h):
    the_site = hourly(flare=f"{FLARE}\n{keys}")
    stored = HoursInMemory(hours_of(the_site, rows(hours((0, 10)), **GOOD)))
    found = fallen_silent(record_of(stored, CreditedYear(the_site, 2013), T0 + now_h * HOUR_US))
    assert [(each.severity, each.evidence["hours"], each.at_stake_tco2e) for each in found] == (
        [("warning", silent_h, approx(silent_h * HOUR_TCO2E))] if silent_h else []
    )
