"""The time that an amount stands for rests on the next stamp, which may lie in the next hour and arrive at any time."""

from itertools import permutations

import pytest

from flareledger.accounting.settings.fleet import Fleet
from flareledger.pipeline.archive_cache import Archive, CachedArchive
from support.build import GENERATED, assert_hours_as_report, message, rows, site, stored_hours
from support.delivery import deliver


@pytest.mark.parametrize("new_archive", [Archive, CachedArchive])
@pytest.mark.parametrize(("interval_s", "keys"), [(900, ""), (60, "fields.energy_kwh = { interval_s = 900 }")])
def test_the_next_amount_restates_the_hour_before(new_archive, interval_s, keys):
    meter = f"{GENERATED}\nrated_kw = 1000\n{keys}"
    fleet = Fleet([site("[electricity]\ndisplaced_tco2_per_mwh = 1", interval_s=interval_s, meter=meter)])
    readings = rows([58], "meter", energy_kwh=400) + rows([20, 80], "meter", energy_kwh=100)
    for order in permutations(readings):
        for store in deliver([message([each], no) for no, each in enumerate(order)], fleet, new_archive):
            assert_hours_as_report(store, fleet, readings)
            assert stored_hours(store)["energy_kwh"].to_list() == [500, 100]
