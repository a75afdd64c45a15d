from hypothesis import given
from hypothesis import strategies as st

from support.build import CONSUMED, ENGINE, FLARE, GENERATED, TOTAL, hours_of, rows, site, year_of

TESTS = "\nstack_tests = [{ date = 2013-01-01, efficiency = 0.97 }, { date = 2013-07-01, efficiency = 0.99 }]"
DEVICES = {
    "flare": FLARE + TESTS + "\nfallback = { flow_nm3h = 500, ch4_pct = 30 }\nmeter_max_nm3h = 3000",
    "measured": FLARE + TESTS + '\nefficiency = "measured"\nflow_basis = "wet"',
    "candle": 'kind = "open-flare"' + TESTS,
    "engine": ENGINE + "\nheat_rate_tests = [{ date = 2013-01-01, gj_per_mwh = 10 }]\nmeter_max_nm3h = 3000",
    "header": TOTAL,
    "sold": GENERATED,
    "used": CONSUMED + "\nrated_kw = 0.001",
}
POWER = "[electricity]\ndisplaced_tco2_per_mwh = 0.5\nconsumed_tco2_per_mwh = 0.1\n[heat]\ntco2_per_tj = 56\n"
# Values sit on both sides of every threshold.
VALUES = {
    "flow_nm3h": [1000, 1000, 1000, 505, 2510, 3010, -5, None],
    "flow_m3h": [1000, 3300, None],
    "gas_temp_c": [30, 30, 30, -10, None],
    "gas_pressure_kpa": [100, 100, 104],
    "ch4_pct": [50, 50, 50, 100, 0, 101, None],
    "flare_temp_c": [900, 900, 900, 900, 505, 1210, 20, None],
    "exhaust_o2_pct": [10, 10, 10, 20.9, None],
    "exhaust_ch4_ppm": [500, 500, 40_000, 900_000],
    "energy_kwh": [0, 300, None],
    "heat_gj": [5, None],
    "flame": [True, True, True, False],
    "running": [True, True, False, None],
}
SETTINGS = st.tuples(
    st.sampled_from(["ACM0001-v11", "ACM0001-v19", "AM0003-v3", "AMS-III.G-v1"]),
    st.sampled_from([0.5, 9999]).map("[cap]\ngenerated_t = {{ 2013 = {} }}\n".format),
    st.sampled_from(["", 'basis = "declared"\n']),
    st.sampled_from(["", "adjustment_factor = 0.95", "destroyed_t = 0.7", "destruction_efficiency = 0.00001"]),
)
EXCLUSION = st.builds(
    lambda start, length: "\nexclusions = [{{ start = {}, end = {}, reason = 'x' }}]".format(
        *(f"2013-03-04T{minute // 60:02}:{minute % 60:02}:00Z" for minute in (start, start + length))
    ),
    st.integers(0, 170),
    st.sampled_from([1, 10, 15, 70]),
)
CALIBRATION = st.builds(
    "\ncalibrations = [{{ field = '{}', due = 2013-03-01, permitted_error_pct = {} }}]".format,
    st.sampled_from([name for name in VALUES if name not in ("flame", "running")]),
    st.sampled_from([2, 30, 100]),
)


def plant(chosen, **more):
    methodology, cap, basis, baseline = chosen
    devices = {name: body + more.get(name, "") for name, body in DEVICES.items()}
    return site(f"{POWER}{cap}{basis}[baseline]\n{baseline}", methodology=methodology, interval_s=600, **devices)


def record(random):
    def values():
        return {name: random.choice(choices) for name, choices in VALUES.items()}

    usual = {(device, hour): values() for device in DEVICES for hour in range(3)}
    return [
        rows([60 * hour + minute], device, **(values() if random.random() < 0.2 else fields))[0]
        for (device, hour), fields in usual.items()
        for minute in range(0, 60, 10)
    ]


@given(SETTINGS, st.randoms(use_true_random=True), EXCLUSION | CALIBRATION)
def test_destroyed_never_exceeds_fed_and_the_credited_amount_never_exceeds_the_cap(chosen, random, control):
    the_site, readings = plant(chosen, flare=control, engine=control), record(random)
    hours = hours_of(the_site, readings)
    assert hours.null_count().sum_horizontal().item() == 0
    assert ((hours["ch4_destroyed_t"] >= 0) & (hours["ch4_destroyed_t"] <= hours["ch4_fed_t"])).all()
    year = year_of(the_site, hours)
    assert year.md_project_t <= min(year.cap_t, year.ch4_destroyed_t)


@given(SETTINGS, st.randoms(use_true_random=True), EXCLUSION | CALIBRATION)
def test_no_exclusion_or_overdue_calibration_ever_raises_the_credits(chosen, random, control):
    controlled = {name: control for name in DEVICES if name != "used" or "calibrations" in control}
    before, after, readings = plant(chosen), plant(chosen, **controlled), record(random)
    with_it, without = hours_of(after, readings), hours_of(before, readings)
    assert (with_it["ch4_destroyed_t"] - without["ch4_destroyed_t"]).max() <= 1e-12
    assert year_of(after, with_it).reductions_tco2e <= year_of(before, without).reductions_tco2e + 1e-9
