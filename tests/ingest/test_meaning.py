import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from flareledger.common.instants import SECOND_US, rfc3339
from support.build import T0, hours_of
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


METER = 'to = "flare.energy_kwh", totaliser = { max_per_h = 1200, rolls_over_at = 10000 }'
GAS = 'to = "flare.flow_nm3h", unit = "Nm3", totaliser = { max_per_h = 1200 }'


@pytest.mark.parametrize(
    ("totals", "steps"),
    [
        ([100, 110, 125], [10, 15]),
        ([9985, 9995, 5, 15], [10, 10, 10]),
        ([500, 510, 0, 10, 20], [10, None, 10, 10]),
        ([500, 510, 0, 0, 540, 550], [10, None, None, 30, 10]),
        ([5, 10, 0, 20], [5, None, 10]),
        ([9990, 0, 9995], [None, 5]),
        ([500, 500, 500, 530, 540], [0, 0, 30, 10]),
        ([500, 499, 500, 510], [None, 0, 10]),
        ([500, 519, 505, 510], [5, None, 5]),
        ([500, 5000, 5010], [None, 10]),
        ([500, "", 520], [20, None]),
    ],
    ids=["steady", "rolls over", "reset", "drops out", "drops out when small", "drops out near the top", "sticks",
         "jitters", "spikes", "jumps", "gap"],
)  # fmt: skip
def test_no_fault_of_a_totaliser_creates_electricity(tmp_path, totals, steps):
    assert column(tmp_path, METER, totals)[1]["energy_kwh"].to_list() == [*steps, None]


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_gas_total_becomes_the_flow_that_gives_it_back_whatever_the_jitter(tmp_path, stamp):
    the_site, readings = column(tmp_path, GAS, [0, 10, 25, 30], f'stamp = "{stamp}"', [600, 655, 730, 780])
    assert hours_of(the_site, readings)["lfg_nm3"].sum() == approx(30)


def test_gas_is_never_spread_over_a_gap_or_a_drop_out(tmp_path):
    _, readings = column(tmp_path, GAS, [100, 110, 120, 0, 130, 140], seconds=[0, 60, 600, 660, 720, 780])
    assert readings["flow_nm3h"].to_list() == [600, None, None, None, 600, None]


@given(
    st.sampled_from([0, 7, 5000, 9950]),
    st.lists(
        st.tuples(st.integers(0, 20), st.sampled_from(["true"] * 3 + ["zero", "stuck", "blank"])),
        min_size=2,
        max_size=20,
    ),
)
def test_a_faulty_totaliser_never_gives_more_than_truly_passed(tmp_path_factory, start, history):
    true, shown = start, [start]
    for step, fault in history:
        true += step
        shown.append({"true": true % 10_000, "zero": 0, "stuck": shown[-1], "blank": ""}[fault])
    assert column(tmp_path_factory.mktemp("t"), METER, shown)[1]["energy_kwh"].sum() <= true - start


@pytest.mark.parametrize(("last_s", "said"), [(120, []), (7200, ["the totaliser 'X' has 1 gap"])])
def test_a_step_of_electricity_across_a_long_gap_gets_a_note(tmp_path, last_s, said):
    text = "T,X\n" + "".join(f"{rfc3339(T0 + s * SECOND_US)},{100 + no}\n" for no, s in enumerate([0, 60, last_s]))
    notes = read(tmp_path, logger('time = "T"', f"columns.X = {{ {METER} }}"), text)[1]
    assert [note.partition(";")[0] for note in notes] == said
