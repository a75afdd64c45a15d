import pytest
from pytest import approx

from flareledger.common.instants import HOUR_US, rfc3339
from support.build import FED_T, FLARE, GOOD, T0, at, first_hour, hours_of, rows, site

METER = 'kind = "electricity-meter"\nrole = "generated"'
POWER = "[electricity]\ndisplaced_tco2_per_mwh = 1"


@pytest.mark.parametrize(
    ("minutes", "recorded_min"),
    [([0], 1), ([0, 1.5], 2.5), ([0, 1.51], 2), ([0, 0.5], 1.5), ([0, 1.2, 1.9, 3.1], 4.1), ([0, 10], 2)],
)
def test_a_reading_holds_until_the_next_if_that_comes_within_one_and_a_half_intervals(minutes, recorded_min):
    assert first_hour(site(), rows(minutes, **GOOD))["recorded_min"] == approx(recorded_min)


def test_held_time_is_cut_at_the_hour():
    assert hours_of(site(interval_s=900), rows([48], **GOOD))["recorded_min"].to_list() == [12, 3]


def test_an_hourly_reading_can_hold_in_three_hours():
    hours = hours_of(site(interval_s=3600), rows([50], **GOOD) + rows([130], **GOOD))
    assert hours["recorded_min"].to_list() == [10, 60, 60, 10]


def test_hours_are_the_sites_own_in_a_half_hour_zone():
    hours = hours_of(site(zone="Asia/Kolkata"), rows(range(60), **GOOD))
    assert hours["hour_start_us"].to_list() == [T0 - HOUR_US // 2, T0 + HOUR_US // 2]
    assert hours["recorded_min"].to_list() == [30, 30]


def test_the_hour_that_the_clock_shows_twice_is_two_hours():
    readings = rows(range(120), start_us=at("2013-10-27T03:00:00+03:00"), **GOOD)
    starts = [rfc3339(us, "Europe/Kyiv") for us in hours_of(site(zone="Europe/Kyiv"), readings)["hour_start_us"]]
    assert starts == ["2013-10-27T03:00:00+03:00", "2013-10-27T03:00:00+02:00"]


def test_readings_of_one_stamp_merge_and_the_later_value_wins():
    readings = rows([0], flow_nm3h=1, ch4_pct=50) + rows([0], flow_nm3h=1000) + rows([0], flare_temp_c=900)
    assert first_hour(site(), readings)["ch4_fed_t"] == approx(FED_T / 60)


def test_an_amount_counts_whole_in_the_hour_of_its_stamp():
    hours = hours_of(site(POWER, interval_s=900, meter=METER), rows([55], "meter", energy_kwh=30))
    assert hours["energy_kwh"].to_list() == [30, 0]


def test_one_devices_reading_does_not_end_anothers():
    hours = hours_of(site(flare=FLARE, other=FLARE), rows([0], **GOOD) + rows([0.5], "other", **GOOD))
    assert hours["recorded_min"].to_list() == [1, 1]
