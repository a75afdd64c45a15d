import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import HOUR_US
from flareledger.pipeline import restating
from flareledger.pipeline.register import Register
from flareledger.pipeline.restating import Restater
from flareledger.proof.sources import not_withdrawn
from flareledger.schema.hour import HOUR_KEY
from flareledger.site_files.parse import parse_site
from flareledger.store.correction_log import corrections_in
from flareledger.store.tables import CORRECTIONS, HOURS, Span
from infra.servers.process import wait_until
from support.build import FLARE, GOOD, T0, assert_hours_as_report, frame, hours_of, rows, site_text
from support.journal import entered, span

TEXT = site_text(interval_s=3600, flare=FLARE, spare=FLARE)
READINGS = [reading for name in ("flare", "spare") for reading in rows(range(0, 6000, 60), name, **GOOD)]
BORROWER = f"{FLARE}\nfields = {{ flare_temp_c = {{ from = 'flare' }}, ch4_pct = {{ from = 'flare' }} }}"


@pytest.fixture
def plant(served):
    plant = served(TEXT).take(READINGS)
    plant.backend.restater.catch_up()
    return plant


def rewrite(plant, text):
    before = plant.sites.fleet()
    (plant.sites.path / "site.toml").write_text(text)
    wait_until(lambda: plant.sites.fleet() is not before, "the site file")
    return Fleet([parse_site(text)])


def test_an_entry_restates_the_hours_that_it_touches_and_no_others(plant):
    marked = plant.store.get(HOURS, [Span()]).with_columns(lfg_nm3=-1.0)
    plant.store.put(HOURS, marked)
    plant.enter("exclusion", **span(600, 720))
    written = plant.store.get(HOURS, [Span()]).filter(pl.col("lfg_nm3") != -1)
    assert written.select(HOUR_KEY).rows() == [("site", "flare", T0 + no * HOUR_US) for no in (10, 11)]


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        site_text(interval_s=3600, zone="Asia/Kolkata", flare=FLARE, spare=FLARE),
        site_text(interval_s=1800, flare=FLARE, spare=FLARE),
        site_text("gwp = 30", interval_s=3600, flare=FLARE, spare=FLARE, new=BORROWER),
    ],
    ids=["zone", "interval", "new device"],
)
def test_a_changed_site_file_restates_by_itself_and_goes_into_the_journal(plant, text, is_restarted):
    fleet = rewrite(plant, text)
    (Restater(Register(plant.sites, plant.store)) if is_restarted else plant.backend.restater).catch_up()
    assert_hours_as_report(plant.store, fleet, READINGS)
    assert [each["text"] for each in plant.get("journal", kind="site-file").json()["entries"]] == [TEXT, text]


def test_the_next_worker_restates_hours_written_under_an_entry_that_was_voided_meanwhile(plant):
    plant.post({"kind": "exclusion", "id": "slip", **span(0, 120)}).raise_for_status()
    plant.take(late := rows([60], **GOOD | {"ch4_pct": 40}))
    plant.client.post("/v1/sites/site/journal/slip/void", json={"reason": "Wrong day"}).raise_for_status()
    Restater(Register(plant.sites, plant.store)).catch_up()
    assert_hours_as_report(plant.store, Fleet([parse_site(TEXT)]), READINGS + late)


def test_hours_written_under_a_file_that_was_in_force_only_for_a_moment_are_restated(plant):
    rewrite(plant, site_text("gwp = 30", interval_s=3600, flare=FLARE, spare=FLARE))
    plant.take(late := rows([60], **GOOD | {"ch4_pct": 40}))
    fleet = rewrite(plant, TEXT)
    plant.backend.restater.catch_up()
    assert_hours_as_report(plant.store, fleet, READINGS + late)


def test_a_reading_that_arrives_while_its_hour_is_being_restated_is_not_overwritten(plant, monkeypatch):
    late, computing = rows([60], **GOOD | {"ch4_pct": 40}), restating.difference

    def overtaken(*arguments):
        found = computing(*arguments)
        plant.take(late)
        return found

    monkeypatch.setattr(restating, "difference", overtaken)
    fleet = rewrite(plant, site_text("gwp = 30", interval_s=3600, flare=FLARE, spare=FLARE))
    plant.backend.restater.catch_up()
    assert_hours_as_report(plant.store, fleet, READINGS + late)


def test_a_stale_hour_that_another_process_wrote_is_mended_once_it_is_seen(plant):
    plant.store.put(HOURS, hours_of(parse_site(TEXT.replace("[500, 1200]", "[700, 1200]")), READINGS[:1]))
    assert plant.year()["stale"]
    plant.backend.restater.catch_up()
    assert_hours_as_report(plant.store, plant.sites.fleet(), READINGS)


def test_a_stuck_clock_keeps_every_correction_in_a_few_series(plant):
    for flow in range(1001, 1031):
        plant.take(rows([0], flow_nm3h=flow))
    assert corrections_in(plant.store, [Span()])["new_value"].sort().to_list() == list(range(1001, 1031))
    assert plant.store.get(CORRECTIONS, [Span()])["revision"].n_unique() == 8
    assert plant.get("hours", device="flare", limit=1).json()["hours"][0]["lfg_nm3"] == 1030


MINUTES = st.sampled_from([0, 15, 45, 59, 60, 61, 100, 120, 150, 230, 240, 400, 1440, 1500])
SPANS = st.lists(MINUTES, min_size=2, max_size=2, unique=True).map(sorted)
DEVICE = st.sampled_from(["flare", "candle"])
ENTRY = st.one_of(
    st.builds(lambda at, it: {"kind": "exclusion", **span(*at, it)}, SPANS, DEVICE),
    st.builds(
        lambda at, it, fields: {"kind": "withdrawal", **span(*at, it, fields=fields)},
        SPANS,
        DEVICE,
        st.sampled_from([None, ["flame"], ["ch4_pct"], ["flow_nm3h"]]),
    ),
    st.builds(
        lambda day: {
            "kind": "calibration",
            "device": "flare",
            "field": "ch4_pct",
            "date": f"2013-03-0{day}",
            "error_pct": day,
            "permitted_error_pct": 3,
        },
        st.integers(3, 5),
    ),
)
VALUES = st.sampled_from([GOOD | {"flame": True}, GOOD, {"flow_nm3h": 900}, {"flame": False}, {"ch4_pct": 40}])
SHARING = parse_site(
    site_text(
        interval_s=900,
        flare=f"{FLARE}\nfields.ch4_pct = {{ interval_s = 3600 }}",
        candle="kind = 'open-flare'\nfields = { ch4_pct = { from = 'flare' }, flame = { hold_s = 86400 } }",
    )
)


@settings(max_examples=80)
@given(st.lists(st.tuples(MINUTES, DEVICE, VALUES), min_size=10, max_size=40), st.lists(ENTRY, min_size=1, max_size=3))
def test_an_hour_whose_fingerprint_is_unchanged_is_unchanged(values, entries):
    readings = frame([rows([minute], device, **fields)[0] for minute, device, fields in values])
    one, other = fleets = [Fleet([entered(SHARING, *own)]) for own in (entries[1:], entries)]
    hours = [hours_of(fleet, not_withdrawn(readings, fleet)) for fleet in fleets]
    untouched = (one.with_numbers(it).filter(one.fingerprint == other.fingerprint).sort(HOUR_KEY) for it in hours)
    assert_frame_equal(*untouched, rel_tol=1e-9)
