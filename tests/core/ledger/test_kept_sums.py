import pytest
from pytest import approx

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import DAY_US, HOUR_US
from flareledger.ledger.kept_sums import KeptSums
from flareledger.pipeline.put_hours import put_hours
from flareledger.store.tables import HOURS
from support.build import CONSUMED, FED_T, GOOD, at, hours_of, rows, site

NOW = at("2013-05-10T12:00:00+00:00")


def hour(the_site, start, **fields):
    return hours_of(the_site, rows(range(60), start_us=at(start), **GOOD | fields))


def fed_by_month(sums, the_site, now_us=NOW):
    year = sums.year(Fleet([the_site]), CreditedYear(the_site, 2013), now_us)
    return [month.ch4_fed_t / FED_T for month in year.months]


@pytest.mark.parametrize(("zone", "offset"), [("UTC", "+00:00"), ("Asia/Kolkata", "+05:30"), ("Etc/GMT+5", "-05:00")])
def test_a_change_in_a_months_first_or_last_hour_shows_at_once(store, zone, offset):
    the_site, sums = site(zone=zone), KeptSums(store)
    assert fed_by_month(sums, the_site) == [0, 0, 0, 0, 0]
    for start, flow_nm3h, expected in [
        ("2013-02-01T00:00", 1000, [0, 1, 0, 0, 0]),
        ("2013-02-28T23:00", 1000, [0, 2, 0, 0, 0]),
        ("2013-01-01T00:00", 1000, [1, 2, 0, 0, 0]),
        ("2013-02-01T00:00", 500, [1, 1.5, 0, 0, 0]),
    ]:
        put_hours(store, hour(the_site, f"{start}:00{offset}", flow_nm3h=flow_nm3h))
        assert fed_by_month(sums, the_site) == approx(expected)


def test_an_hour_written_without_a_revision_is_missed_for_a_day_at_most(store):
    """Which also shows that an unchanged month is not summed again."""
    the_site, sums = site(), KeptSums(store)
    put_hours(store, hour(the_site, "2013-02-10T00:00:00+00:00"))
    assert fed_by_month(sums, the_site) == approx([0, 1, 0, 0, 0])
    store.put(HOURS, hour(the_site, "2013-02-11T00:00:00+00:00"))
    put_hours(store, hour(the_site, "2013-05-10T12:00:00+00:00"))
    assert fed_by_month(sums, the_site, NOW + HOUR_US) == approx([0, 1, 0, 0, 1])
    assert fed_by_month(sums, the_site, NOW + DAY_US) == approx([0, 2, 0, 0, 1])


def test_earlier_years_are_summed_again_only_when_one_of_their_hours_changes(store):
    the_site, sums = site("[electricity]\nconsumed_tco2_per_mwh = 1\nlosses = 0", blower=CONSUMED), KeptSums(store)

    def use(day, mwh):
        return hours_of(the_site, rows([0], "blower", start_us=at(f"{day}T00:00:00Z"), energy_kwh=1000 * mwh))

    def deficit_tco2e():
        year = sums.year(Fleet([the_site]), CreditedYear(the_site, 2014), NOW + 365 * DAY_US)
        return year.deficit_brought_forward_tco2e

    put_hours(store, use("2013-03-04", 10))
    assert deficit_tco2e() == approx(10)
    store.put(HOURS, use("2013-03-05", 20))  # without a revision, so it shows only if 2013 is summed again
    put_hours(store, use("2014-03-04", 1))
    assert deficit_tco2e() == approx(10)
    put_hours(store, use("2013-12-31", 40))
    assert deficit_tco2e() == approx(70)
