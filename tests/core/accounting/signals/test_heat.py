"""An hour of 10 t. From steam tables, in kJ/kg, at 1 MPa: water of 80 °C has 335.7, saturated steam (179.9 °C)
2777.1, and steam of 250 °C 2943.2. At 0.8 MPa, water of 80 °C has 335.5 and saturated steam (170.4 °C) 2768.3.
"""

import subprocess
import sys

import pytest
from pytest import approx

from flareledger.common.errors import SiteError
from flareledger.common.instants import rfc3339
from support.build import T0, cli_json, first_hour, hours_of, rows, site, site_text, statement_of
from support.files import read

HEAT = "[heat]\ntco2_per_tj = 56"
GAS = {"flow_nm3h": 2000, "ch4_pct": 50, "running": True}
SUPERHEATED = {"mass_flow_kgh": 10_000, "supply_temp_c": 250, "supply_pressure_kpa": 1000, "inlet_temp_c": 80}
SUPERHEATED_GJ, SATURATED_GJ = (2943.2 - 335.7) / 100, (2777.1 - 335.7) / 100


def boiler(heat_from="steam", keys="", extra="", **others):
    kind = "air-heater" if heat_from == "hot-air" else "boiler"
    return site(
        f"{HEAT}\n{extra}", interval_s=900, boiler=f'kind = "{kind}"\nheat_from = "{heat_from}"\n{keys}', **others
    )


def readings(hours=1, **values):
    return rows(range(0, 60 * hours, 15), "boiler", **GAS | SUPERHEATED | values)


def heat(the_site, given):
    hour = first_hour(the_site, given)
    return hour["heat_gj"], hour["heat_min"]


def about(heat_gj, minutes=60):
    return approx((heat_gj, minutes), abs=0.003)


@pytest.mark.parametrize(
    ("heat_from", "temp_c", "kpa", "expected"),
    [
        ("steam", 250, 1000, about(SUPERHEATED_GJ)),
        ("steam", 179.8, 1000, about(SATURATED_GJ)),
        ("steam", 175, 1000, about(SATURATED_GJ)),
        ("steam", 174, 1000, (0, 0)),
        ("steam", 250, None, (0, 0)),
        ("steam", 250, 10, (0, 0)),
        ("saturated-steam", None, 1000, about(SATURATED_GJ)),
        ("saturated-steam", 179.89, None, about(SATURATED_GJ)),
        ("saturated-steam", 179.89, 800, about((2768.3 - 335.5) / 100)),
        ("saturated-steam", 90, None, (0, 0)),
        ("saturated-steam", 500, None, (0, 0)),
        ("saturated-steam", 90, 1000, (0, 0)),
        ("saturated-steam", None, None, (0, 0)),
        ("hot-water", 179.89, None, about((762.7 - 335.7) / 100)),
        ("hot-water", 179.89, 800, about((762.7 - 335.7) / 100)),
        ("hot-water", 70, None, (0, 60)),
    ],
)
def test_an_hour_of_heat(heat_from, temp_c, kpa, expected):
    assert heat(boiler(heat_from), readings(supply_temp_c=temp_c, supply_pressure_kpa=kpa)) == expected


def test_hot_water_gives_the_difference_of_two_verification_values():
    given = readings(supply_temp_c=500 - 273.15, inlet_temp_c=300 - 273.15, supply_pressure_kpa=3000)
    assert heat(boiler("hot-water"), given) == approx(((975.542239 - 115.331273) / 100, 60), rel=1e-8)


def test_hot_air():
    given = readings(supply_temp_c=500 - 273.15, inlet_temp_c=300 - 273.15, supply_pressure_kpa=None)
    assert heat(boiler("hot-air"), given) == approx(((503.02 - 300.19) / 100, 60), rel=0.002)


def test_mass_and_enthalpy_are_paired_stretch_by_stretch():
    given = readings()
    given[1] |= {"mass_flow_kgh": 20_000, "supply_temp_c": 179.89}
    given[2] |= {"mass_flow_kgh": -5, "supply_temp_c": 20}
    given[3] |= {"bad_inlet_temp_c": True}
    assert heat(boiler(), given) == about(SUPERHEATED_GJ / 4 + SATURATED_GJ / 2, 45)


def test_a_slow_or_shared_instrument_serves():
    keys = 'fields.supply_pressure_kpa.from = "header"\nfields.inlet_temp_c.hold_s = 86400'
    the_site = boiler(keys=keys, header='kind = "boiler"\nfields.supply_pressure_kpa.interval_s = 3600')
    given = readings(supply_pressure_kpa=None, inlet_temp_c=None) + rows([-300], "boiler", inlet_temp_c=80)
    hours = hours_of(the_site, given + rows([0], "header", supply_pressure_kpa=1000))
    assert hours.filter(device="boiler", hour_start_us=T0)["heat_gj", "heat_min"].row(0) == about(SUPERHEATED_GJ)


def test_a_heat_meter_and_the_enthalpy_never_both_count():
    the_site = boiler("heat_gj", 'changes = [{ start = 2013-03-04T00:30:00Z, heat_from = "steam" }]')
    assert hours_of(the_site, readings(2, heat_gj=5))["heat_gj"].to_list() == about(20, SUPERHEATED_GJ)


def test_excluded_time_earns_no_heat():
    keys = 'exclusions = [{ start = 2013-03-04T00:10:00Z, end = 2013-03-04T00:30:00Z, reason = "Test" }]'
    assert heat(boiler(keys=keys), readings()) == about(SUPERHEATED_GJ * 2 / 3, 40)


@pytest.mark.parametrize(
    ("heat_from", "field", "values", "heat_gj"),
    [
        ("steam", "mass_flow_kgh", {}, SUPERHEATED_GJ * 0.8),
        ("steam", "supply_temp_c", {}, (2828.3 - 335.7) / 100),  # 200 °C
        ("steam", "supply_temp_c", {"supply_temp_c": 180}, SATURATED_GJ),
        ("steam", "inlet_temp_c", {"inlet_temp_c": 80 / 1.2}, SUPERHEATED_GJ),
        ("steam", "supply_pressure_kpa", {"supply_pressure_kpa": 1000 / 1.2}, SUPERHEATED_GJ),
        ("saturated-steam", "supply_pressure_kpa", {"supply_temp_c": None}, (2768.3 - 335.5) / 100),
    ],
)
def test_an_overdue_instrument_is_moved_by_a_fifth_against_the_project(heat_from, field, values, heat_gj):
    keys = f'calibrations = [{{ field = "{field}", due = 2013-01-01, permitted_error_pct = 20 }}]'
    assert heat(boiler(heat_from, keys), readings(**values)) == about(heat_gj)


@pytest.mark.parametrize(
    ("heat_from", "values", "found"),
    [
        ("steam", {}, []),
        ("steam", {"inlet_temp_c": None}, [("signal.missing", "inlet_temp_c")]),
        ("steam", {"supply_pressure_kpa": 10}, [("signal.missing", "supply_pressure_kpa")]),
        ("steam", {"supply_temp_c": 150}, [("sensor.contradiction", "supply_temp_c")]),
        ("steam", {"mass_flow_kgh": 0}, [("sensor.contradiction", "running")]),
        ("saturated-steam", {"supply_temp_c": 184.1}, [("sensor.contradiction", "supply_pressure_kpa")]),
        ("hot-water", {"supply_temp_c": 70}, [("sensor.contradiction", "inlet_temp_c")]),
        ("heat_gj", {}, [("heat.unclaimed", "mass_flow_kgh")]),
    ],
)
def test_heat_that_is_lost_or_in_doubt_has_a_finding(heat_from, values, found):
    findings = statement_of(boiler(heat_from), readings(5, **values)).findings
    of_signals = (each for each in findings if each.code.startswith(("signal.", "sensor.", "heat.")))
    assert [(each.code, each.evidence["field"]) for each in of_signals] == found


LOGGER = """[loggers.plc.columns]
Steam = { to = "boiler.mass_flow_kgh", unit = "t", totaliser.max_per_h = 15 }
P = { to = "boiler.supply_pressure_kpa", unit = "bar(g)", air_pressure_kpa = 100 }
Feed = { to = "boiler.inlet_temp_c", unit = "F" }"""


def test_a_boilers_logger_with_a_steam_counter_and_a_gauge(tmp_path):
    text = "".join(f"{rfc3339(T0 + no * 900_000_000)},{700 + 2.5 * no},9,176\n" for no in range(5))
    the_site = boiler("saturated-steam", extra=LOGGER)
    assert heat(the_site, read(tmp_path, the_site, "time,Steam,P,Feed\n" + text)[0]) == about(SATURATED_GJ)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"extra": LOGGER.replace("bar(g)", "bar")}, r'gauge or absolute: "bar\(g\)" or "bar\(a\)"'),
        ({"keys": 'fields.mass_flow_kgh.from = "other"', "other": 'kind = "boiler"'}, "heat would count twice"),
        ({"other": 'kind = "air-heater"\nheat_from = "steam"'}, "does not suit kind 'air-heater'"),
        ({"other": 'kind = "engine"\nheat_from = "hot-water"'}, "does not apply to kind 'engine'"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(settings, message):
    with pytest.raises(SiteError, match=message):
        boiler(**settings)


def test_explain_lists_the_raw_values(tmp_path):
    (tmp_path / "site.toml").write_text(site_text(HEAT, interval_s=3600, boiler='kind = "boiler"\nheat_from = "steam"'))
    (tmp_path / "a.csv").write_text(f"device,time,{','.join(SUPERHEATED)}\nboiler,{rfc3339(T0)},10000,250,1000,80\n")
    hour = cli_json("explain", tmp_path / "site.toml", tmp_path / "a.csv", "--device", "boiler", "--hour", rfc3339(T0))
    assert {each["field"]: each["values"][0]["value"] for each in hour["signals"]} == SUPERHEATED
    assert hour["hour"]["heat_gj"] == approx(SUPERHEATED_GJ, abs=0.003)


def test_the_steam_tables_are_not_loaded_until_a_site_needs_them():
    code = "import sys, flareledger.accounting.compute_hours; sys.exit('seuif97' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
