"""One plant under two names."""

import pytest
from pytest import approx

from flareledger.common.instants import DAY_US
from support.build import ENGINE, GENERATED, GOOD, T0, TOTAL, hourly, rows, site, statement_of

FACTOR = "[electricity]\ndisplaced_tco2_per_mwh = 1"


def flows(device, values, day=0, every_min=60, field="flow_nm3h"):
    fields = GOOD | {"running": True} if field == "flow_nm3h" else {}
    start_us = T0 + day * DAY_US
    return [
        row
        for no, value in enumerate(values)
        for row in rows([no * every_min], device, start_us=start_us, **(fields | {field: value}))
    ]


def duplicates(the_site, readings):
    return [each for each in statement_of(the_site, readings).findings if each.code == "device.duplicate"]


def test_the_days_on_which_a_renamed_device_kept_both_names_are_told_with_their_tonnes():
    readings = flows("old", [900, 1100]) + flows("old", [800, 1200], 1) + flows("new", [800, 1200], 1)
    (found,) = duplicates(hourly(old=ENGINE, new=ENGINE), readings + flows("new", [700, 1300], 2))
    assert found.evidence == {"device": "old", "other": "new", "days": 1, "since": "2013-03-05", "lfg_nm3": 2000}
    assert (found.severity, found.at_stake_tco2e) == ("error", approx(2 * 0.3584 * 25))


def test_values_that_vary_only_inside_the_hour_are_seen():
    assert duplicates(site(a=ENGINE, b=ENGINE), [row for name in "ab" for row in flows(name, [990, 1010] * 60, 0, 1)])


@pytest.mark.parametrize(
    ("kinds", "values"),
    [
        ((ENGINE, ENGINE), ([1000, 1000], [1000, 1000])),
        ((ENGINE, ENGINE), ([900, 1100], [950, 1050])),
        ((ENGINE, TOTAL), ([900, 1100], [900, 1100])),
    ],
    ids=["steady", "the same sum", "a total meter"],
)
def test_what_two_real_devices_can_give_is_no_duplicate(kinds, values):
    assert not duplicates(hourly(a=kinds[0], b=kinds[1]), flows("a", values[0]) + flows("b", values[1]))


@pytest.mark.parametrize(("days_alike", "is_told"), [(2, False), (3, True)])
def test_two_meters_of_electricity_may_agree_now_and_then(days_alike, is_told):
    readings = []
    for day in range(10):
        readings += flows("a", [900, 1000], day, field="energy_kwh")
        readings += flows("b", [900, 1000 + (day >= days_alike)], day, field="energy_kwh")
    assert bool(duplicates(hourly(FACTOR, a=GENERATED, b=GENERATED), readings)) == is_told
