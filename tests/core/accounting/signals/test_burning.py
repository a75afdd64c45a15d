import pytest
from pytest import approx

from support.build import ENGINE, FED_T, FLARE, GOOD, first_hour, rows, site

TESTED = FLARE + "\nstack_tests = [{ date = 2013-01-01, efficiency = 0.98 }]"
HOUR = range(60)


def flame_off_for(minutes, **fields):
    return rows(HOUR, **GOOD | fields) + rows(range(60 - minutes, 60), flame=False)


@pytest.mark.parametrize(
    ("minutes", "rule", "efficiency"), [(0, "default", 0.9), (19, "out-of-spec", 0.5), (20, "cold", 0), (60, "cold", 0)]
)
def test_time_without_flame_is_neither_hot_nor_inside_the_makers_ranges(minutes, rule, efficiency):
    hour = first_hour(site(), flame_off_for(minutes))
    assert (hour["rule"], hour["efficiency"], hour["operating_min"]) == (rule, efficiency, 60 - minutes)
    assert (hour["state"], hour["losing_t_per_h"]) == (("no-flame", approx(FED_T)) if minutes else ("ok", 0))


@pytest.mark.parametrize("methodology", ["AM0003-v3", "AMS-III.G-v1"])
@pytest.mark.parametrize(
    ("fields", "share"), [({}, 0.75), ({"flame": True, "flare_temp_c": 300}, 0.75), ({"flare_temp_c": 300}, 0)]
)
def test_a_tested_flare_goes_by_its_flame_and_by_its_heat_only_without_one(methodology, fields, share):
    hour = first_hour(site(methodology=methodology, flare=TESTED), flame_off_for(15, **fields))
    assert hour["ch4_destroyed_t"] == approx(FED_T * share * 0.98)


def test_of_two_stack_tests_on_one_day_the_lower_applies():
    flare = TESTED.replace("}]", "}, { date = 2013-01-01, efficiency = 0.9 }]")
    assert first_hour(site(methodology="AM0003-v3", flare=flare), rows(HOUR, **GOOD))["efficiency"] == approx(0.9)


def test_no_fallback_stands_in_while_there_is_no_flame():
    hour = first_hour(site(flare=FLARE + "\nfallback = { ch4_pct = 25 }"), flame_off_for(12, ch4_pct=None))
    assert hour["ch4_substituted_t"] == approx(FED_T / 2 * 48 / 60)


def test_a_flame_that_is_marked_bad_overrules_nothing():
    assert first_hour(site(), rows(HOUR, flame=False, bad_flame=True, **GOOD))["efficiency"] == 0.9


@pytest.mark.parametrize(("above", "efficiency"), [(260, 0.9), (700, 0)])
def test_a_flame_from_the_thermocouple_holds_the_flare_to_the_higher_threshold(above, efficiency):
    flare = FLARE + f'\nfields.flame = {{ of = "flare_temp_c", above = {above} }}'
    assert first_hour(site(flare=flare), rows(HOUR, **GOOD))["efficiency"] == efficiency


@pytest.mark.parametrize(
    ("first", "then", "minutes"),
    [
        ({"running": True}, {"running": False}, 20),
        ({"running": True}, {}, 20),
        ({"energy_kwh": 9}, {"energy_kwh": 0}, 20),
        ({"running": False, "energy_kwh": 9}, {}, 0),
    ],
)
def test_an_engine_operates_while_it_runs_or_else_while_it_has_output(first, then, minutes):
    readings = rows(range(20), **GOOD | first) + rows(range(20, 60), **GOOD | then)
    assert first_hour(site(flare=ENGINE), readings)["operating_min"] == minutes


@pytest.mark.parametrize(("o2_pct", "rule"), [(0, "measured"), (19.99, "measured"), (20, "default"), (20.9, "default")])
def test_an_exhaust_analyser_that_reads_air_measures_nothing(o2_pct, rule):
    readings = rows(HOUR, exhaust_o2_pct=o2_pct, exhaust_ch4_ppm=0, **GOOD)
    assert first_hour(site(flare=FLARE + '\nefficiency = "measured"'), readings)["rule"] == rule
