import pytest

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import MINUTE_US
from flareledger.ledger.status import statuses
from flareledger.pipeline.intake import Intake
from support.build import FLARE, GOOD, T0, TOTAL, frame, rows, site

COLD = GOOD | {"flare_temp_c": 20}
RETIRED = "\nin_service = { end = 2013-03-04T00:10:00Z }"
STARTED = "\nin_service = { start = 2013-03-04T00:10:00Z }"
HELD_FLOW = "\nfields.flow_nm3h = { hold_s = 14400 }"
ALL_HELD = HELD_FLOW + "\nfields.ch4_pct = { hold_s = 86400 }\nfields.flare_temp_c = { hold_s = 86400 }"
SILENT, WELL = (True, []), (False, [])


@pytest.fixture
def watch(store):
    """Stores the readings. The result gives, for a minute, whether the site is silent and what is losing."""

    def take(readings, **devices):
        def at_minute(minute):
            status = statuses(store, fleet, ["site"], T0 + round(minute * MINUTE_US))["site"]
            return status.silent, [(each.device, each.state) for each in status.losing]

        Intake(store).take_readings(frame(readings), fleet := Fleet([site(**devices)]), "test")
        return at_minute

    return take


def test_a_retired_flare_is_not_losing_and_a_site_with_nothing_in_service_is_not_silent(watch):
    status = watch(rows(range(12), **COLD), flare=FLARE + RETIRED)
    assert [status(minute) for minute in (9, 11, 600)] == [(False, [("flare", "cold")]), WELL, WELL]


def test_a_retired_device_that_still_sends_does_not_hide_that_its_successor_is_silent(watch):
    status = watch(rows(range(40), "old", **GOOD), old=FLARE + RETIRED, new=FLARE + STARTED)
    assert [status(minute) for minute in (24, 26)] == [WELL, SILENT]


@pytest.mark.parametrize(
    ("keys", "silent_after_min"),
    [
        ("changes = [{ start = 2013-03-01, interval_s = 1800 }]", 90),
        ("changes = [{ start = 2013-03-01, interval_s = 1800 }, { start = 2013-03-03, interval_s = 600 }]", 30),
        ("changes = [{ start = 2013-04-01, interval_s = 1800 }]", 15),
        ("fields.flow_nm3h = { interval_s = 3600 }", 180),
        ("fields.flame = { hold_s = 86400 }", 15),
    ],
)
def test_silence_takes_three_of_the_intervals_in_force(watch, keys, silent_after_min):
    status = watch(rows([0], **GOOD, flame=True), flare=f"{FLARE}\n{keys}")
    assert (status(silent_after_min), status(silent_after_min + 1)) == (WELL, SILENT)


def test_a_flow_that_is_logged_on_change_is_heard_until_its_hold_ends(watch):
    status = watch(rows([10], **GOOD) + rows([100], flare_temp_c=20), flare=FLARE + ALL_HELD)
    assert [status(minute) for minute in (249, 251)] == [(False, [("flare", "cold")]), SILENT]


def test_a_borrowed_flow_holds_for_its_borrower_too(watch):
    flare = FLARE + '\nfields = { flow_nm3h = { from = "header" }, flare_temp_c = { hold_s = 86400 } }'
    status = watch(rows([0], "header", flow_nm3h=1000) + rows([0], **COLD), flare=flare, header=TOTAL + HELD_FLOW)
    assert ("flare", "cold") in status(200)[1]


def test_an_hour_written_ahead_gives_no_state_until_its_readings_are_overdue(watch):
    status = watch(rows([0], flow_nm3h=1000) + rows(range(60), ch4_pct=50, flare_temp_c=650), flare=FLARE + HELD_FLOW)
    assert [status(minute) for minute in (59.5, 61, 74)] == [WELL] * 3
    assert status(76) == (False, [("flare", "cold")])  # as any flare whose temperature is missing


def test_hours_that_a_flag_and_a_fallback_write_ahead_do_not_hide_silence(watch):
    flare = FLARE + "\nfields.flame = { hold_s = 86400 }\nfallback = { flow_nm3h = 600 }"
    assert watch(rows([0], **GOOD, flame=True), flare=flare)(200) == SILENT
