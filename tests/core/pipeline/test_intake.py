import base64
import random
import zlib

import polars as pl
import pytest
from pytest import approx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.clock import now_us
from flareledger.common.errors import UnavailableError
from flareledger.pipeline.archive_cache import CachedArchive
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.pipeline.rejects import kept
from flareledger.pipeline.repair import repair
from flareledger.pipeline.replay import IntoStore, replay
from flareledger.store.tables import CORRECTIONS, HOURS, READINGS, REJECTS, Span
from support.build import (
    FED_T,
    FLARE,
    GOOD,
    LATER,
    assert_hours_as_report,
    frame,
    hours_of,
    lines,
    message,
    rows,
    site,
    stored_hours,
)

FLEET = Fleet([site()])
HOUR = rows(range(60), **GOOD)


def log_of(store):
    return store.get(CORRECTIONS, [Span()])["field_name", "old_value", "new_value"].rows()


def test_a_late_reading_mends_its_hour(store):
    intake = Intake(store, CachedArchive(store))
    intake.take([message(HOUR[:30] + HOUR[31:] + rows(range(60, 400), **GOOD))], FLEET)
    assert stored_hours(store)["rule"][0] == "out-of-spec"
    intake.take([message([HOUR[30]], 1)], FLEET)
    assert stored_hours(store)["rule", "ch4_destroyed_t"].row(0) == ("default", approx(0.9 * FED_T))


def test_the_live_path_reads_nothing_back(store):
    intake, loads = Intake(store, CachedArchive(store)), metrics.ARCHIVE_LOADS._value.get
    before = loads()
    for first in range(0, 200, 20):
        intake.take([message(rows(range(first, first + 20), **GOOD), first)], FLEET)
    assert loads() == before
    assert metrics.CACHED_READINGS._value.get() == 63  # the last hour and two intervals, ends included
    assert_hours_as_report(store, FLEET, rows(range(200), **GOOD))


def test_a_correction_keeps_the_value_that_it_replaced_and_when(store):
    started_us = now_us()
    Intake(store).take([message(rows([0], ch4_pct=50, flame=True))], FLEET)
    Intake(store).take([message(rows([0], ch4_pct=40, flame=False), 1), message(rows([0], ch4_pct=50), 2)], FLEET)
    assert log_of(store) == [("ch4_pct", 50, 40), ("ch4_pct", 40, 50), ("flame", 1, 0)]
    log = store.get(CORRECTIONS, [Span()])
    assert log["position"].to_list() == [1, 2, 1]
    assert log["corrected_us"].is_between(started_us, now_us()).all()
    assert store.get(READINGS, [Span()])["ch4_pct", "flame"].rows() == [(50, False)]


@pytest.mark.parametrize("source", ["topic/0", "topic/7"])
def test_an_old_message_delivered_again_neither_undoes_a_correction_nor_repeats_it(store, source):
    first, second = message(rows([0], ch4_pct=50)), message(rows([0], ch4_pct=40), 1, source)
    for each in (first, second, second, first):
        Intake(store).take([each], FLEET)
    assert log_of(store) == [("ch4_pct", 50, 40)]
    assert store.get(READINGS, [Span()])["ch4_pct"].to_list() == [40]


@pytest.mark.parametrize("table", [REJECTS, CORRECTIONS, READINGS, HOURS], ids=lambda table: table.name)
@pytest.mark.parametrize("stored_anyway", [False, True])
def test_a_batch_that_fails_at_any_write_is_simply_taken_again(store, monkeypatch, table, stored_anyway):
    intake, put = Intake(store, CachedArchive(store)), store.put
    intake.take([message(HOUR)], FLEET)
    later = rows([5], ch4_pct=20) + rows([60], **GOOD)
    batch = [message(lines(later) + b"\nnonsense", 1)]

    def failing_put(into, frame):
        if into is not table or stored_anyway:
            put(into, frame)
        if into is table:
            raise UnavailableError("no reply")

    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(store, "put", failing_put)
        intake.take(batch, FLEET)
    intake.take(batch, FLEET)
    assert_hours_as_report(store, FLEET, HOUR + later)
    assert (log_of(store), len(list(kept(store)))) == ([("ch4_pct", 50, 20)], 1)


def test_rejected_lines_keep_their_bytes_however_many_and_large(store):
    noise = random.Random(1).randbytes(200_000).replace(b"\n", b"x")
    batch = [message(b"\xff" + noise, 0, received_us=LATER), message(b'"a\\"', 1, received_us=LATER)]
    for _ in range(2):
        Intake(store).take(batch, FLEET)
    assert [(m.origin, m.lines[0].line) for m in kept(store)] == [(m.origin, m.value) for m in batch]


def test_a_rejected_line_stored_in_format_1_opens(store):
    content = b'{"fault": null, "signature": null, "signed_value": "", "lines": [[2, "caf\\u00e9", "not JSON", null]]}'
    packed = base64.b64encode(zlib.compress(content)).decode()
    store.put(REJECTS, pl.DataFrame([("topic/0", "0", LATER, 7, LATER, 1, 1, packed)], REJECTS.schema, orient="row"))
    assert [(m.origin, m.lines) for m in kept(store)] == [(("topic/0", 7, LATER), [(2, b"caf\xe9", "not JSON", None)])]


def test_rejected_lines_are_replayed_once_the_site_file_knows_their_device(store):
    readings = rows(range(60), "new", **GOOD)
    Intake(store).take([message(b"nonsense\n" + lines(readings))], FLEET)
    mended = Fleet([site(flare=FLARE, new=FLARE)])

    send = IntoStore(store, mended)
    assert replay(store, FLEET, send) == (0, 61, 0)
    assert replay(store, mended, send) == (60, 1, 0)
    assert replay(store, mended, send) == (0, 1, 0)
    assert_hours_as_report(store, mended, readings)


@pytest.mark.parametrize("changed", [site(zone="Asia/Kolkata"), site(interval_s=3600), site("gwp = 30")])
def test_recompute_brings_the_hours_in_line_and_leaves_no_old_one_counting(store, changed):
    readings = HOUR + rows([200_000 - 1, 900_030], **GOOD)
    Intake(store).take([message(readings)], FLEET)
    fleet = Fleet([changed])
    assert sum(recompute(store, fleet, [span]) for span in chunks(store, fleet, "site")) >= 3
    assert_hours_as_report(store, fleet, readings)
    assert store.totals([Span(("site",))])["ch4_fed_t"].item() == approx(hours_of(fleet, readings)["ch4_fed_t"].sum())
    assert sum(recompute(store, fleet, [span]) for span in chunks(store, fleet, "site")) == 0


def test_what_a_frozen_worker_wrote_late_is_mended(store):
    early, later = HOUR[:30], HOUR[30:] + rows([5], ch4_pct=20)
    Intake(store).take([message(early), message(later, 1)], FLEET)
    store.put(READINGS, frame(early))
    store.put(HOURS, hours_of(FLEET, early))
    repair(store, FLEET, FLEET.numbered(frame(early)))
    assert_hours_as_report(store, FLEET, early + later)


def test_a_bad_value_that_is_corrected_by_another_bad_one_stays_bad(store):
    def marked(ch4_pct, position):
        return message(lines(rows([0], **GOOD | {"ch4_pct": ch4_pct}, bad=["ch4_pct"])), position)

    for each in (marked(50, 0), marked(60, 1), marked(50, 0)):  # the first is delivered again
        Intake(store).take([each], FLEET)
        assert stored_hours(store)["ch4_fed_t"].to_list() == [0]
    assert store.get(READINGS, [Span()])["ch4_pct", "bad_ch4_pct"].rows() == [(60, True)]
