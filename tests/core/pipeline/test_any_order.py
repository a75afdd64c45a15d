"""Any order, batching and repetition of the same readings gives the same hours."""

import json
import tempfile
from itertools import product
from pathlib import Path

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from flareledger.accounting.settings.fleet import Fleet
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.recompute import chunks, difference
from flareledger.pipeline.register import Register
from flareledger.pipeline.restating import Restater
from flareledger.pipeline.sent_entries import take_entries
from flareledger.schema.hour import HOUR_KEY
from flareledger.schema.reading import FIELDS, MARKS
from flareledger.site_files.folder import SiteFolder
from flareledger.site_files.parse import parse_site
from flareledger.store.sqlite import SqliteStore
from flareledger.store.tables import CORRECTIONS, Span
from support.build import (
    ENGINE,
    FLARE,
    GOOD,
    assert_hours_as_report,
    at,
    hours_of,
    message,
    rows,
    site,
    site_text,
    stored_hours,
)
from support.delivery import ARCHIVES, deliver
from support.journal import entered, span

FLEET = Fleet(
    [
        site(interval_s=900, zone="Asia/Kolkata", flare=FLARE, engine=ENGINE),
        site(site_id="slow", interval_s=3600),
        site(site_id="fast", interval_s=60),
    ]
)
# Stamps crowd round the ends of hours, where one reading changes its neighbour's hold.
MINUTES = st.builds(
    lambda hour, minute: 60 * hour + minute,
    st.sampled_from([0, 1, 2, 3, 7, 30]),
    st.sampled_from([0, 0.25, 7, 7.5, 15, 22.5, 29.5, 30, 31, 37.5, 45, 52.5, 58.75, 59.5]),
)
DEVICES = st.sampled_from([("site", "flare"), ("site", "engine"), ("slow", "flare"), ("fast", "flare")])
PARTS = st.sampled_from([GOOD, GOOD, {"running": True}, {"flow_nm3h": 1000}, {"ch4_pct": 50}, {}])
READING = st.builds(lambda d, m, fields: rows([m], d[1], site_id=d[0], **fields)[0], DEVICES, MINUTES, PARTS)
CORRECTED = st.builds(lambda reading, flow: reading | {"flow_nm3h": flow}, READING, st.sampled_from([600, 700]))


@settings(max_examples=60)
@given(st.lists(READING, min_size=8, max_size=50), st.randoms(), ARCHIVES)
def test_the_hours_are_those_of_report(readings, random, new_archive):
    arrivals = readings + random.choices(readings, k=5)
    random.shuffle(arrivals)
    if random.random() < 0.4:  # the live order, in which the cache does all the work
        arrivals.sort(key=lambda reading: reading["time_us"])
    cuts = sorted(random.choices(range(len(arrivals)), k=8))
    batches = [arrivals[first:end] for first, end in zip([0, *cuts], [*cuts, None], strict=True)]
    for store in deliver(
        [message(batch, no) for no, batch in enumerate(batches)], FLEET, new_archive, random.randrange(12)
    ):
        assert_hours_as_report(store, FLEET, readings)
        assert store.get(CORRECTIONS, [Span()]).is_empty()


@settings(max_examples=25)
@given(st.lists(st.lists(CORRECTED, min_size=1, max_size=25), min_size=2, max_size=5), st.data(), ARCHIVES)
def test_the_last_value_wins_even_if_the_topic_is_read_again(batches, data, new_archive):
    messages = [message(batch, no) for no, batch in enumerate(batches)]
    again = messages[data.draw(st.integers(0, len(messages))) :]
    for store in deliver(messages + again, FLEET, new_archive):
        assert_hours_as_report(store, FLEET, [reading for batch in batches for reading in batch])


SHARING = site_text(
    interval_s=900,
    zone="Asia/Kolkata",
    flare=f"{FLARE}\nfields.ch4_pct = {{ interval_s = 3600 }}",
    engine=f"{ENGINE}\nfields = {{ ch4_pct = {{ from = 'flare' }}, running = {{ hold_s = 86400 }} }}",
)
FEW_MINUTES = st.sampled_from([0, 15, 29.5, 30, 45, 90, 105, 200, 1800])
OWN = st.builds(
    lambda device, minute, fields: rows([minute], device, **fields)[0],
    st.sampled_from(["flare", "engine"]),
    FEW_MINUTES,
    PARTS | st.sampled_from([{"flow_nm3h": 600}, {"bad_flow_nm3h": True}, {"running": False}]),
)
SPAN = st.builds(
    lambda ends, device: span(*sorted(ends), device),
    st.lists(FEW_MINUTES, min_size=2, max_size=2, unique=True),
    st.sampled_from(["flare", "engine"]),
)
STEP = st.one_of(
    st.lists(OWN, min_size=4, max_size=15),
    st.builds(
        lambda it, fields: {"kind": "withdrawal", **it, "fields": fields},
        SPAN,
        st.sampled_from([None, ["flow_nm3h"], ["running"]]),
    ),
    SPAN.map(lambda it: {"kind": "exclusion", **it}),
    st.integers(0, 5).map(lambda no: {"kind": "void", "entry": no, "reason": "No"}),
)


def standing(steps):
    """The readings and exclusions that count, worked out one value at a time."""
    void = {step["entry"] for step in steps if isinstance(step, dict) and step["kind"] == "void"}
    readings, exclusions = [], []
    for step in steps:
        if isinstance(step, list):
            readings += map(dict, step)
        elif step["id"] not in void and step["kind"] == "exclusion":
            exclusions.append(step)
        elif step["id"] not in void and step["kind"] == "withdrawal":
            inside = [
                it
                for it in readings
                if it["device"] == step["device"] and at(step["start"]) <= it["time_us"] < at(step["end"])
            ]
            for reading, name in product(inside, step["fields"] or FIELDS):
                reading |= {name: None, MARKS[name]: None}
    return readings, exclusions


@settings(max_examples=60)
@given(st.lists(OWN, min_size=8, max_size=20), st.lists(STEP, min_size=2, max_size=8), st.randoms(), ARCHIVES)
def test_entries_among_readings_give_the_same_hours_however_the_topic_is_read(first, drawn, random, new_archive):
    steps = [first]
    for no, step in enumerate(drawn):
        voidable = [it["id"] for it in steps if isinstance(it, dict) and it["kind"] != "void"]
        if isinstance(step, list):
            steps.append(step)
        elif step["kind"] != "void" or voidable:
            voided = {"entry": voidable[step["entry"] % len(voidable)]} if step["kind"] == "void" else {}
            steps.append(step | {"id": f"e{no}", "site": "site"} | voided)
    topic = [
        (isinstance(it, dict), message(json.dumps(it).encode() if isinstance(it, dict) else it, no))
        for no, it in enumerate(steps)
    ]
    stop = random.randint(1, len(topic))
    waiting = topic[:stop] + topic[random.randrange(stop) :] + topic[random.randint(0, len(topic)) :]
    with tempfile.TemporaryDirectory() as folder, SqliteStore(Path(folder)) as store:
        Path(folder, "site.toml").write_text(SHARING)
        register = Register(SiteFolder(Path(folder)), store)
        intake, restater = Intake(store, new_archive(store)), Restater(register)
        while waiting:
            batch, waiting = waiting[: (size := random.randint(1, 3))], waiting[size:]
            take_entries(register, [(it, it.origin) for is_entry, it in batch if is_entry], None)
            intake.take([it for is_entry, it in batch if not is_entry], register.fleet())
            for _ in range(random.choice([0, 1, 9])):
                restater.step()
        restater.catch_up()
        readings, exclusions = standing(steps)
        expected = hours_of(entered(parse_site(SHARING), *exclusions), readings)
        figures = [*HOUR_KEY, "recorded_min", "ch4_fed_t", "ch4_destroyed_t", "ch4_withheld_t"]
        found = (
            it.select(figures).filter(pl.col("recorded_min") > 0).sort(HOUR_KEY)
            for it in (stored_hours(store), expected)
        )
        assert_frame_equal(*found, rel_tol=1e-9)
        assert difference(store, register.fleet(), chunks(store, register.fleet(), "site")).right.is_empty()
