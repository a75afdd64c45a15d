"""Against the verification values that IAPWS publishes with IF97: its tables 5, 15, 35 and 36."""

import polars as pl
import pytest
from pytest import approx

from flareledger.accounting.signals import enthalpy


def at(function, *values):
    row = pl.DataFrame({str(no): pl.Series([value], dtype=pl.Float64) for no, value in enumerate(values)})
    return row.select(function(*map(pl.col, row.columns))).item()


@pytest.mark.parametrize(
    ("function", "temp_k", "pressure_mpa", "kj_per_kg"),
    [
        (enthalpy.water_kj_per_kg, 300, 3, 115.331273),
        (enthalpy.water_kj_per_kg, 300, 80, 184.142828),
        (enthalpy.water_kj_per_kg, 500, 3, 975.542239),
        (enthalpy.steam_kj_per_kg, 300, 0.0035, 2549.91145),
        (enthalpy.steam_kj_per_kg, 700, 0.0035, 3335.68375),
    ],
)
def test_enthalpy(function, temp_k, pressure_mpa, kj_per_kg):
    assert at(function, temp_k - 273.15, pressure_mpa * 1000) == approx(kj_per_kg, rel=1e-8)


def test_saturation():
    assert at(enthalpy.boiling_pressure_kpa, 500 - 273.15) == approx(2638.89776, rel=1e-8)
    assert at(enthalpy.boiling_point_c, 1000) + 273.15 == approx(453.035632, rel=1e-8)


@pytest.mark.parametrize("off_k", [-0.01, -1e-7, 0, 1e-7, 0.01])
def test_neither_phase_turns_into_the_other_at_the_boiling_point(off_k):
    """At 1 MPa, steam tables give 762.7 for the water and 2777.1 for the steam."""
    temp_c = 453.035632 - 273.15 + off_k
    assert at(enthalpy.water_kj_per_kg, temp_c, 1000) == approx(762.7, abs=0.1)
    assert at(enthalpy.steam_kj_per_kg, temp_c, 1000) == approx(2777.1, abs=0.1)


@pytest.mark.parametrize(("temp_k", "kj_per_kg"), [(500, 503.02), (800, 821.95), (1200, 1277.79)])
def test_air_is_as_in_the_gas_tables(temp_k, kj_per_kg):
    """They have 300.19 at 300 K."""
    rise = at(enthalpy.air_kj_per_kg, temp_k - 273.15) - at(enthalpy.air_kj_per_kg, 300 - 273.15)
    assert rise == approx(kj_per_kg - 300.19, rel=0.002)


def test_what_is_missing_stays_missing():
    assert at(enthalpy.steam_kj_per_kg, 200, None) is at(enthalpy.steam_kj_per_kg, None, 1000) is None
    assert at(enthalpy.water_kj_per_kg, None, 1000) is at(enthalpy.air_kj_per_kg, None) is None
