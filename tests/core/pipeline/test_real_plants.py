"""Plants whose signals keep their own time: any order of arrival gives the hours of `report`."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.pipeline.archive_cache import CachedArchive
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.pipeline.repair import repair
from flareledger.schema.reading import merge
from flareledger.store.tables import CORRECTIONS, READINGS, Span
from support.build import (
    ENGINE,
    FED_T,
    FLARE,
    GOOD,
    TOTAL,
    assert_hours_as_report,
    frame,
    message,
    rows,
    site,
    stored_hours,
)  # fmt: skip
from support.delivery import ARCHIVES, deliver

GAS = {"flow_nm3h": 1000, "ch4_pct": 50}
MONTH_MIN = 30 * 24 * 60
SHARED = '\nfields.ch4_pct.from = "header"'
PLANT = Fleet(
    [
        site(
            interval_s=900,
            zone="Asia/Kolkata",
            header=TOTAL + "\nfields.ch4_pct.interval_s = 7200\nin_service.start = 2013-03-04T01:07:00Z",
            flare=f'{FLARE}{SHARED}\nflare_rules = "TOOL06-v4"\nfields.flame.hold_s = 2678400\n'
            "[[devices.flare.changes]]\nstart = 2013-03-04T02:20:00Z\ninterval_s = 60\nfields.ch4_pct = {}",
            engine=f'{ENGINE}{SHARED}\nfields.running = {{ of = "power_kw", above = 50 }}\n'
            "fields.power_kw.hold_s = 90000\nfields.flow_nm3h.hold_s = 20000\n"
            "[[devices.engine.changes]]\nstart = 2013-03-04T03:10:00Z\nfields.flow_nm3h = {}",
            candle='kind = "open-flare"\nfallback.ch4_pct = 30\nin_service.end = 2013-03-04T07:20:00Z\n'
            'fields = { flow_nm3h.from = "header", flame.from = "flare" }',
        )
    ]
)
MINUTES = st.builds(
    lambda hour, minute: 60 * hour + minute,
    st.sampled_from([-700, -3, 0, 1, 2, 3, 4, 7, 30]),
    st.sampled_from([0, 0.25, 7, 15, 22.5, 29.5, 30, 31, 45, 59.5]),
)
SAID = st.sampled_from(
    [
        *(("header", values) for values in ({"ch4_pct": 50}, {"ch4_pct": 40}, {"bad_ch4_pct": True}, GAS, {})),
        *(("flare", values) for values in (GOOD, GOOD, {"flame": True}, {"flame": False}, {"bad_flame": True})),
        *(("engine", values) for values in ({"flow_nm3h": 1000}, {"power_kw": 900}, {"power_kw": 0}, {})),
        ("candle", {"ch4_pct": 50}),
    ]
)
READING = st.builds(lambda said, minute: rows([minute], said[0], **said[1])[0], SAID, MINUTES)


@settings(max_examples=20)
@given(st.lists(READING, min_size=10, max_size=60), st.randoms(), ARCHIVES)
def test_any_batching_correction_and_replay_gives_the_hours_of_report(readings, random, new_archive):
    if random.random() < 0.4:  # the live order, in which the cache does all the work
        readings.sort(key=lambda reading: reading["time_us"])
    cuts = sorted(random.choices(range(len(readings)), k=10))
    messages = [message(readings[a:b], no) for no, (a, b) in enumerate(zip([0, *cuts], [*cuts, None], strict=True))]
    again = messages[random.randrange(2 * len(messages)) :]
    for store in deliver(messages + again, PLANT, new_archive, random.randrange(20)):
        assert_hours_as_report(store, PLANT, readings)
        assert sum(recompute(store, PLANT, [span]) for span in chunks(store, PLANT, "site")) == 0


@settings(max_examples=6)
@given(st.lists(READING, min_size=10, max_size=60))
def test_recompute_finds_every_hour_from_the_archive_alone(readings):
    for store in deliver([], PLANT, CachedArchive):
        store.put(READINGS, PLANT.named(merge(PLANT.numbered(frame(readings)))))
        for span in chunks(store, PLANT, "site"):
            recompute(store, PLANT, [span])
        assert_hours_as_report(store, PLANT, readings)


def test_a_late_value_of_a_shared_analyser_restates_every_device_that_uses_it(store):
    header = TOTAL + "\nfields.ch4_pct.interval_s = 3600"
    fleet = Fleet([site(a=FLARE + SHARED, b=FLARE + SHARED, header=header)])
    intake = Intake(store, CachedArchive(store))
    intake.take([message([row for name in "ab" for row in rows(range(400), name, **GOOD)])], fleet)
    intake.take([message(rows([60], "header", ch4_pct=25), 1)], fleet)
    earning = stored_hours(store).filter(stored_hours(store)["ch4_destroyed_t"] > 0)
    assert earning["device", "ch4_destroyed_t"].rows() == [(name, approx(0.9 * FED_T / 2)) for name in "ab"]


ON_CHANGE = Fleet([site(engine=ENGINE + "\nfields.running.hold_s = 3000000")])


@pytest.mark.parametrize("restarted", [False, True])
def test_a_flag_that_changed_a_month_ago_costs_the_cache_one_row_and_the_live_path_no_read(store, restarted):
    intake = Intake(store, CachedArchive(store))
    past = rows([-MONTH_MIN], "engine", running=True) + rows(range(-MONTH_MIN, 0, 20), "engine", **GAS)
    intake.take([message(past)], ON_CHANGE)
    if restarted:
        intake.archive.forget()
    intake.take([message(rows([0], "engine", **GAS), 1)], ON_CHANGE)
    loads = metrics.ARCHIVE_LOADS._value.get()
    for first in range(1, 121, 30):
        intake.take([message(rows(range(first, first + 30), "engine", **GAS), first + 1)], ON_CHANGE)
    assert (metrics.ARCHIVE_LOADS._value.get(), metrics.CACHED_READINGS._value.get()) == (loads, 63 + 1)
    assert stored_hours(store)["ch4_destroyed_t"][-3:-1].to_list() == approx([FED_T, FED_T])


def test_a_late_flag_restates_the_hours_as_far_as_the_next_and_no_further(store):
    intake = Intake(store, CachedArchive(store))
    readings = rows(range(1200), "engine", **GAS) + rows([0, 600], "engine", running=True)
    intake.take([message(readings)], ON_CHANGE)
    written = metrics.HOURS_WRITTEN._value.get()
    intake.take([message(rows([90], "engine", running=False), 1)], ON_CHANGE)
    assert metrics.HOURS_WRITTEN._value.get() - written == 10
    assert stored_hours(store)["ch4_destroyed_t"].sum() == approx(11.5 * FED_T)


def test_an_hour_that_a_new_loggers_first_value_takes_away_stops_counting(store):
    flare = FLARE + "\n[[devices.flare.changes]]\nstart = 2013-03-04T00:55:00Z\ninterval_s = 60"
    fleet = Fleet([site(interval_s=3600, flare=flare)])
    for no, minute in enumerate([50, 56]):
        Intake(store).take([message(rows([minute], **GOOD), no)], fleet)
    assert stored_hours(store)["recorded_min"].to_list() == [7]


def test_a_good_value_clears_a_mark_and_neither_a_replay_nor_a_frozen_worker_brings_it_back(store):
    fleet, marked = Fleet([site()]), rows([0], **GOOD, bad_ch4_pct=True)
    first, second = message(marked), message(rows([0], ch4_pct=50), 1)
    for each, recorded_min in ((first, 0), (second, 1), (first, 1)):
        Intake(store).take([each], fleet)
        assert stored_hours(store)["recorded_min"].to_list() == [recorded_min]
    assert store.get(CORRECTIONS, [Span()])["field_name", "old_value", "new_value"].rows() == [("bad_ch4_pct", 1, 0)]
    store.put(READINGS, frame(marked))
    repair(store, fleet, fleet.numbered(frame(marked)))
    assert store.get(READINGS, [Span()])["ch4_pct", "bad_ch4_pct"].rows() == [(50, False)]
