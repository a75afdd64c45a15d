import pytest
from pytest import approx

from flareledger.common.instants import SECOND_US, rfc3339
from support.build import T0
from support.files import logger, read


def column(folder, spec, cells, settings="", seconds=None):
    stamps = [rfc3339(T0 + s * SECOND_US) for s in seconds or range(0, 60 * len(cells), 60)]
    text = "T,X,CH4\n" + "".join(f"{stamp},{cell},50\n" for stamp, cell in zip(stamps, cells, strict=True))
    the_site = logger(
        f'time = "T"\n{settings}',
        f'columns.X = {{ {spec} }}\ncolumns.CH4.to = "flare.ch4_pct"'.replace(
            "flare.ch4_pct", "flare.o2_pct", spec.count("ch4_pct")
        ),
    )
    return the_site, read(folder, the_site, text)[0]


@pytest.mark.parametrize(
    ("field", "unit", "logged", "expected"),
    [
        ("flow_nm3h", "scfm", 100, 160.7467),  # 100 x 60 x 0.0283168 x 273.15 / 288.7056
        ("flow_nm3h", "scfm@68F", 100, 158.3097),
        ("flow_nm3h", "Sm3/h@0C", 100, 100),
        ("flow_nm3h", "Sm³/h @ 15 °C", 288.15, 273.15),
        ("flow_nm3h", "Sm3/h@20C", 293.15, 273.15),
        ("flow_nm3h", "sm3/h@25c", 298.15, 273.15),
        ("flow_nm3h", "Sm3/h@60F", 288.7056, 273.15),
        ("flow_m3h", "acfm", 100, 169.9011),
        ("flare_temp_c", "°F", 1652, 900),
        ("gas_temp_c", "K", 300, 26.85),
        ("gas_pressure_kpa", "bar", 1.05, 105),
        ("gas_pressure_kpa", "psia", 14.696, 101.3254),
        ("gas_pressure_kpa", "mmHg", 760, 101.325),
        ("co2_pct", "fraction", 0.4, 40),
        ("co2_pct", "ppm", 5000, 0.5),
        ("exhaust_ch4_ppm", "mg/m3", 71.68, 100),
        ("exhaust_ch4_ppm", "%", 0.05, 500),
        ("energy_kwh", "MWh", 1.5, 1500),
        ("heat_gj", "MWh", 1, 3.6),
    ],
)
def test_units(tmp_path, field, unit, logged, expected):
    assert column(tmp_path, f'to = "flare.{field}", unit = "{unit}"', [logged])[1][field][0] == approx(
        expected, rel=1e-6
    )


@pytest.mark.parametrize(
    ("unit", "logged", "kpa"), [("mbar(g)", -50, 85), ("psig", 1, 96.894757), ("inH2O(g)", 10, 92.49089)]
)
def test_a_gauge_pressure_has_the_sites_air_added(tmp_path, unit, logged, kpa):
    spec = f'to = "flare.gas_pressure_kpa", unit = "{unit}", air_pressure_kpa = 90'
    assert column(tmp_path, spec, [logged])[1]["gas_pressure_kpa"][0] == approx(kpa)


def test_sentinels_are_missing_before_any_scaling(tmp_path):
    spec = 'to = "flare.flow_nm3h", scale = 0.1, offset = 1, missing = [32767]'
    _, readings = column(tmp_path, spec, [100, 32767, "-9999.0", "Bad"], 'missing = [-9999, "bad"]')
    assert readings["flow_nm3h"].to_list() == [11, None, None, None]


def test_flags(tmp_path):
    _, readings = column(tmp_path, 'to = "flare.flame"', ["ON", "-1", "1.0", "WAHR", "0", "False", "2", ""])
    assert readings["flame"].to_list() == [True] * 4 + [False] * 2 + [None] * 2
