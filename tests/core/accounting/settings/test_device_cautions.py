import pytest

from flareledger.accounting.settings.site_check import cautions
from support.build import ENGINE, FLARE, TOTAL, site

UNDONE = 'calibrations = [{ field = "ch4_pct", due = 2014-03-01, permitted_error_pct = 2 }]'
CHANGE = "\n[[devices.flare.changes]]\nstart = 2014-01-01\n"


def of(flare):
    devices = {"header": TOTAL, "engine": ENGINE, "old": TOTAL + "\nin_service.end = 2014-01-01"}
    return cautions(site(flare=f"{FLARE}\n{flare}", **devices))


@pytest.mark.parametrize(
    ("flare", "caution"),
    [
        ("fields.flare_temp_c.hold_s = 604800", "fields.flare_temp_c.hold_s is 604,800 (plausible: 0 to 86,400)"),
        ("fields.flame.interval_s = 32400", "fields.flame: a flag that comes so seldom is probably logged on change"),
        ('fields.flame = { of = "ch4_pct", above = 10 }', "fields.flame comes from ch4_pct, which does not show"),
        ('fields.flame = { of = "flare_temp_c", above = 5 }', "fields.flame.above is 5 (plausible: 60 to 1,000)"),
        ('fields.ch4_pct.from = "old"', "fields.ch4_pct comes from 'old' while that is out of service"),
        ('fields.flare_temp_c.from = "engine"', "fields.flare_temp_c shows that 'engine' burns its gas"),
        ('ch4_basis = "wet"\nfields.ch4_pct.from = "header"', "has the ch4_basis of 'header'"),
        ("in_service.end = 2012-12-31", "devices.flare.in_service: the device is in service at no time"),
        (UNDONE + CHANGE + "calibrations = []", "changes[1].calibrations ends that of ch4_pct which is due on 2014"),
    ],
)
def test_keys_that_can_earn_without_proof_or_have_no_effect(flare, caution):
    (found,) = of(flare)
    assert caution in found


def test_an_ordinary_plant_has_none():
    keys = (
        'fields = { ch4_pct.from = "header", running.hold_s = 3000000, flame = { of = "flare_temp_c", above = 260 } }'
    )
    assert of(f"{keys}\n{UNDONE}{CHANGE}interval_s = 10") == []
