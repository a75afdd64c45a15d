"""Totals come a minute apart, and the counter can gain 20 in a minute."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from support.build import CONSUMED, FLARE, GENERATED
from support.counters import meter, readings_of
from support.files import by_minute

ROLLING = "max_per_h = 1200, rolls_over_at = 10000"
_ = None


def each_minute(totals, device=CONSUMED, keys=ROLLING, field="energy_kwh"):
    found = dict(by_minute(readings_of(meter(device, keys, field), enumerate(totals)), field))
    return [found.get(minute) for minute in range(len(totals) - 1)]


ON_ANY_METER = {
    "steady": ([100, 110, 125], [10, 15]),
    "idles, and starts again": ([500, 510, 510, 510, 520], [10, 0, 0, 10]),
    "rolls over": ([9985, 9995, 5, 15], [10, 10, 10]),
    "is reset": ([500, 510, 0, 10, 20], [10, _, 10, 10]),
    "is reset, and counts on at once": ([500, 510, 3, 13], [10, _, 10]),
    "dies at 0": ([500, 510, 0, 0, 0], [10, _, _, _]),
    "dies at full scale": ([500, 510, 6553, 6553], [10, _, _]),
    "is dead at first": ([0, 0, 0, 0, 70, 80], [_, _, _, _, 10]),
    "drops out": ([500, 510, 0, 0, 540, 550], [10, 10, 10, 10, 10]),
    "drops out twice": ([500, 0, 520, 0, 540], [10, 10, 10, 10]),
    "drops out when small": ([5, 10, 0, 20], [5, 5, 5]),
    "drops out near the top": ([9990, 0, 9996], [3, 3]),
    "gives rubbish": ([500, 7000, 0, 4000, 540], [10, 10, 10, 10]),
    "sticks": ([500, 500, 500, 530, 540], [10, 10, 10, 10]),
    "sticks, then jumps": ([500, 500, 500, 900, 910], [_, _, _, 10]),
    "spikes": ([500, 5000, 520, 530], [10, 10, 10]),
    "spikes after standing still": ([500, 500, 500, 500, 570, 570, 500], [0, 0, 0, 0, 0, 0]),
    "jumps": ([500, 5000, 5010], [_, 10]),
    "has a bad value": ([500, _, 520], [10, 10]),
    "has one value": ([500], []),
    "has no value": ([_, _], [_]),
}


@pytest.mark.parametrize("device", [CONSUMED, GENERATED], ids=["consumed", "generated"])
@pytest.mark.parametrize(("totals", "steps"), ON_ANY_METER.values(), ids=ON_ANY_METER)
def test_a_fault_creates_nothing_costs_nothing_and_is_never_zero(totals, steps, device):
    assert each_minute(totals, device) == approx(steps)


@pytest.mark.parametrize(
    ("totals", "one_way", "net"),
    [
        ([500, 499, 500, 510], [0, 0, 10], [-1, 1, 10]),
        ([500, 519, 505, 510], [2.5, 2.5, 5], [19, -14, 5]),
        ([500, 495, 490, 506], [2, 2, 2], [-5, -5, 16]),
        ([500, 510, 505, 500, 495], [2.5, 2.5, _, _], [10, -5, -5, -5]),
        ([15, 10, 9995, 9990], [_, _, _], [-5, -15, -5]),
        ([10, 6, -4, -9], [_, _, _], [-4, -10, -5]),
        ([500, 400, 410], [_, 10], [_, 10]),
    ],
)
def test_only_a_meter_of_electricity_generated_runs_backwards(totals, one_way, net):
    assert each_minute(totals, CONSUMED) == approx(one_way)
    assert each_minute(totals, GENERATED) == approx(net)


@pytest.mark.parametrize(("after", "kwh"), [(300, 0), (0, 0), (49_000, -1000)])
def test_a_reset_in_a_long_gap_is_not_taken_for_imports(after, kwh):
    readings = readings_of(meter(GENERATED, interval_s=3600), [(0, 50_000), (14_400, after)])
    assert readings["energy_kwh"].sum() == approx(kwh)


def test_a_meter_that_is_replaced_while_idle_creates_nothing():
    totals = [500, 510, *[3000] * 200, 3010]
    assert each_minute(totals, GENERATED) == [10, *[_] * 200, 10]


@pytest.mark.parametrize(
    ("shown", "start", "tick"),
    [
        (lambda total: float(np.float32(total)), 150_000_000, 16),
        (lambda total: float(str(np.float32(total))), 150_000_000, 20),
        (lambda total: total // 25 * 25, 5000, 25),
        (lambda total: total // 100 * 100, 5000, 100),
    ],
    ids=["float32", "float32, as Modbus gives it", "ticks of 25", "ticks of 100"],
)
def test_a_coarse_counters_tick_belongs_to_the_time_since_it_last_moved(shown, start, tick):
    """600 Nm3/h, where 700 is the most."""
    totals = [shown(start + 10 * minute) for minute in range(121)]
    flows = each_minute(totals, FLARE, "max_per_h = 700", "flow_nm3h")
    assert sum(flows) / 60 == approx(1200)
    assert min(flows) >= 300 and max(flows) <= 60 * tick


def test_a_tick_too_many_is_shared_with_the_step_before():
    """18 a minute, in ticks of 15."""
    steps = each_minute([1500 + 18 * minute // 15 * 15 for minute in range(11)])
    assert steps == approx([15, 15, 15, 22.5, 22.5] * 2)


def test_a_wrong_unit_is_not_taken_for_a_coarse_counter():
    assert each_minute([100 + 30 * minute for minute in range(30)]) == [_] * 29


def test_the_first_step_after_each_night_stays_in_the_morning():
    steps = ([10] * 6 + [0] * 12) * 3
    assert each_minute((500 + np.cumsum([0, *steps])).tolist()) == steps


@pytest.mark.parametrize(("stuck_min", "flow_nm3h"), [(60, 600), (61, _)])
def test_gas_is_spread_over_an_hour_at_most(stuck_min, flow_nm3h):
    for between in (500, _):
        totals = [500, *[between] * (stuck_min - 1), 500 + 10 * stuck_min]
        assert each_minute(totals, FLARE, field="flow_nm3h") == [flow_nm3h] * stuck_min


@given(
    st.sampled_from([0, 7, 5000, 9950]),
    st.lists(
        st.tuples(st.integers(0, 20), st.sampled_from(["true"] * 3 + ["zero", "stuck", "bad"])), min_size=2, max_size=20
    ),
    st.sampled_from([CONSUMED, GENERATED]),
)
def test_a_faulty_counter_never_gives_more_than_truly_passed(start, history, device):
    true, shown = start, [start]
    for step, fault in history:
        true += step
        shown.append({"true": true % 10_000, "zero": 0, "stuck": shown[-1], "bad": _}[fault])
    assert 0 <= sum(filter(None, each_minute(shown, device))) <= true - start + 1e-9
