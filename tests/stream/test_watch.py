from flareledger.accounting.settings.fleet import Fleet
from flareledger.store.tables import YEARS, Span
from flareledger.watch.totals import Watch
from flareledger_stream.partitions import SitePartitions, home_partition
from support.build import FLARE, T0, TOTAL, site


def calibration(due):
    return f'calibrations = [{{ field = "ch4_pct", due = {due}, permitted_error_pct = 2 }}]'


def test_calibrations_are_due_only_for_instruments_in_use(store):
    retired = f"\nin_service = {{ end = 2013-02-01 }}\n{calibration('2013-01-01')}"
    changed = (
        f"\n{calibration('2013-01-01')}\n[[devices.changed.changes]]\nstart = 2013-03-01\n{calibration('2013-03-05')}"
    )
    borrower = FLARE + '\nfields.ch4_pct = { from = "lender" }'
    fleet = Fleet([site(old=FLARE + retired, lender=TOTAL + retired, borrower=borrower, changed=FLARE + changed)])
    (watch := Watch(store)).look(SitePartitions(fleet, 1, frozenset([0])), T0, 60)
    (due,) = (family for family in watch.collect() if "calibration" in family.name)
    assert {sample.labels["device"]: (sample.value - T0 / 1e6) / 86_400 for sample in due.samples} == {
        "changed": 1,
        "lender": -62,
    }


def test_a_worker_hides_only_removed_sites_of_its_own_partitions(store):
    names = ("a", "b", "c", "d", "e", "f")
    ours, theirs = ([name for name in names if home_partition(name, 2) == no] for no in (0, 1))
    assert len(ours) > 1 and len(theirs) > 1

    def hidden_after_a_look(site_ids, *partitions):
        watch.look(SitePartitions(Fleet(site(site_id=each) for each in site_ids), 2, frozenset(partitions)), T0, 60)
        return store.get(YEARS, [Span()]).filter("hidden")["site"].to_list()

    watch, left = Watch(store), ours[1:] + theirs[1:]
    assert hidden_after_a_look(names, 0, 1) == []
    assert hidden_after_a_look(left, 0) == [ours[0]]
    assert hidden_after_a_look(left, 1) == sorted([ours[0], theirs[0]])
    assert hidden_after_a_look(names, 0) == [theirs[0]]
