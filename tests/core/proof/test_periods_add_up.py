"""An engine's ten hours destroy 3.584 t, which at a GWP of 25 is 89.6 tCO2e. A blower's MWh emits 1 tCO2e."""

import json
import math
import tempfile
import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.pipeline.intake import Intake
from flareledger.proof.closing import close_period
from flareledger.proof.monitoring_period import MonitoringPeriod
from flareledger.site_files.parse import parse_site
from flareledger.store.sqlite import SqliteStore
from support.build import CONSUMED, ENGINE, GOOD, LATER, TEN_HOURS, TOTAL, at, cli, frame, rows, site_text, statement_of
from support.packs import hour_column, pack, recalculated, stated, summary, write_inputs

POWER = "[electricity]\nconsumed_tco2_per_mwh = 1\nlosses = 0\n"
FIRST, SECOND, NEXT_YEAR = ("2013-01-01", "2013-06-30"), ("2013-07-01", "2013-12-31"), ("2014-01-01", "2014-12-31")


def text(extra="", period=None, **devices):
    return site_text(POWER + extra, interval_s=3600, period=period, engine=ENGINE, blower=CONSUMED, **devices)


def run(day, minutes=TEN_HOURS, running=True):
    return rows(minutes, "engine", start_us=at(f"{day}T00:00:00Z"), running=running, **GOOD)


def use(day, mwh):
    return rows([0], "blower", start_us=at(f"{day}T00:00:00Z"), energy_kwh=1000 * mwh)


def outcome(statement):
    return statement["deficit_brought_forward_tco2e"], statement["credits"], statement["deficit_carried_forward_tco2e"]


def close(api, days):
    reply = api.close(*days)
    assert reply.status_code == 201, reply.text
    return [approx(outcome(each)) for each in reply.json()["closed"]]


def findings(statement):
    return {each["code"]: each for each in statement["findings"]}


def test_a_years_deficit_is_made_good_over_the_years_that_follow(served):
    api = served(text()).take(use("2013-03-04", 100) + run("2014-03-04") + run("2016-03-04"))
    years = [api.get(f"years/{year}").json() for year in range(2013, 2018)]
    assert [approx(outcome(year)) for year in years] == [
        (0, 0, 100), (100, 0, 10.4), (10.4, 0, 10.4), (10.4, 79, 0), (0, 0, 0)
    ]  # fmt: skip
    assert findings(years[3])["deficit.brought_forward"]["evidence"]["since"] == "2013-01-01"

    api.take(use("2013-03-05", 20))
    assert outcome(api.get("years/2016").json()) == approx((30.4, 59, 0))


def test_a_year_without_any_record_is_not_taken_for_a_negative_one():
    year = statement_of(
        parse_site(site_text(POWER + "consumed_mwh = 10", interval_s=3600, engine=ENGINE)), run("2015-03-04"), 2015
    )
    assert (year.credits, year.deficit_brought_forward_tco2e) == (79, 0)
    (unknown,) = (each for each in year.findings if each.code == "deficit.unknown")
    assert (unknown.severity, unknown.evidence) == ("note", {"years": "2013, 2014"})


def test_an_earlier_year_that_the_site_file_cannot_work_out_is_named():
    site = parse_site(text().replace("mwh = 1", "mwh = { 2014 = 1 }"))
    year = statement_of(site, use("2013-03-04", 100) + run("2014-03-04"), 2014)
    (unknown,) = (each for each in year.findings if each.code == "deficit.unknown")
    assert year.credits == 89 and unknown.severity == "warning" and "consumed_tco2_per_mwh" in unknown.message


def test_a_negative_period_comes_off_the_next_one_closed(served):
    api = served(text()).take(run("2013-03-04") + use("2013-09-04", 30) + run("2014-03-04"))
    assert [close(api, days) for days in (FIRST, SECOND, NEXT_YEAR)] == [[(0, 89, 0)], [(0, 0, 30)], [(30, 59, 0)]]
    assert [period["differences"] for period in api.get("periods").json()] == [[], [], []]


def test_leaving_a_negative_period_open_gains_nothing_and_it_is_borne_once(served):
    api = served(text()).take(use("2013-03-04", 30) + run("2013-09-04") + run("2014-03-04"))
    assert [close(api, days) for days in (SECOND, FIRST, NEXT_YEAR)] == [[(30, 59, 0)], [(0, 0, 0)], [(0, 89, 0)]]


@pytest.mark.parametrize(
    ("idle", "busy", "expected"),
    [
        ("2013-03-04", "2013-09-04", [[(0, 0, 0)], [(25 * 181 / 365, 64, 0)], [(0, 64, 0)]]),
        ("2013-09-04", "2013-03-04", [[(0, 77, 0)], [(25 * 184 / 365, 0, 25 * 184 / 365)], [(25 * 184 / 365, 51, 0)]]),
    ],
)
def test_a_baseline_that_an_idle_period_cannot_bear_falls_on_the_others(served, idle, busy, expected):
    """A year bears 1 t, or 25 tCO2e. The halves have 181 and 184 days."""
    api = served(text("[baseline]\ndestroyed_t = 1")).take(run(idle, running=False) + run(busy) + run("2014-03-04"))
    assert [close(api, days) for days in (FIRST, SECOND, NEXT_YEAR)] == expected


def test_a_closed_period_is_never_clawed_back_and_what_is_found_later_comes_off_the_next(served):
    api = served(text()).take(run("2013-03-04") + run("2013-09-04") + run("2014-03-04"))
    close(api, FIRST)
    api.take(use("2013-03-04", 20))
    assert [close(api, days) for days in (SECOND, NEXT_YEAR)] == [[(20, 69, 0)], [(0, 89, 0)]]
    assert [period["credits"] for period in api.get("periods").json()] == [89, 69, 89]


def test_closed_periods_whose_crediting_period_has_left_the_site_file_stand_as_they_are(served):
    close(served(text()).take(run("2013-03-04") + run("2014-03-04")), FIRST)
    assert close(served(text(period=("2014-01-01", "2019-12-31"))), NEXT_YEAR) == [(0, 89, 0)]


def test_a_closed_period_that_has_lost_a_day_to_a_corrected_start_is_still_restated(served):
    close(served(text()).take(run("2013-03-04") + run("2013-09-04")), FIRST)
    api = served(text(period=("2013-01-02", "2019-12-31"))).take(use("2013-03-04", 20))
    assert close(api, SECOND) == [(20, 69, 0)]


def test_what_is_declared_for_the_days_before_the_first_reading_is_borne_too(served):
    """36.5 MWh a year emit 18.1 tCO2e in the first half, and 18.4 in the second."""
    plant = site_text(POWER + "consumed_mwh = 36.5", interval_s=3600, engine=ENGINE)
    assert close(served(plant).take(run("2013-09-04")), SECOND) == [(18.1, 53, 0)]


def test_an_idle_period_that_is_left_open_between_two_is_borne_whichever_is_closed_last(served):
    api = served(text()).take(run("2013-03-04") + use("2013-09-04", 30) + run("2014-03-04"))
    assert [close(api, days) for days in (NEXT_YEAR, FIRST)] == [[(0, 89, 0)], [(30, 59, 0)]]


def test_a_pack_from_a_store_says_when_open_days_before_it_may_claim_its_cap(served, tmp_path):
    api = served(text("[cap]\ngenerated_t = 5")).take(run("2013-03-04") + run("2013-09-04"))

    def is_told(days):
        with zipfile.ZipFile(api.download(tmp_path / "pack.zip", **{"from": days[0], "to": days[1]})) as packed:
            return "period.others_unknown" in findings(json.loads(packed.read("statement.json"))["statements"][0])

    assert (is_told(FIRST), is_told(SECOND)) == (False, True)
    close(api, FIRST)
    assert not is_told(SECOND)


def test_periods_share_a_cap_on_the_methane_fed(served):
    """Half of the first ten hours' gas is vented. They still use 3.584 t of the cap's 5, which leaves 1.416."""
    readings = run("2013-03-04", range(0, 300, 60)) + run("2013-03-04", range(300, 600, 60), False) + run("2013-09-04")
    api = served(text("[cap]\ngenerated_t = 5\ncompare = 'fed'")).take(readings)
    assert [close(api, days) for days in (FIRST, SECOND)] == [[(0, 44, 0)], [(0, 35, 0)]]
    year = api.get("years/2013").json()
    assert (year["md_project_t"], year["headroom_t"]) == approx((5.376 * 5 / 7.168, 0))
    assert year["cap_reached_on"] == "2013-09-04"


def test_a_pack_of_a_later_year_brings_the_deficit_from_the_files(tmp_path):
    folder = pack(tmp_path, text(), use("2013-03-04", 30) + run("2014-03-04"), "--year", 2014)
    assert outcome(stated(folder)["statements"][0]) == approx((30, 59, 0))
    assert "deficit of 30.000 tCO2e is brought forward" in cli("verify", folder).stdout


def test_the_workbook_carries_a_deficit_from_year_to_year(tmp_path):
    readings = use("2013-03-04", 30) + run("2014-03-04")
    book = openpyxl.load_workbook(
        pack(tmp_path, text(), readings, "--from", FIRST[0], "--to", NEXT_YEAR[1]) / "workbook.xlsx"
    )
    hour_column(next(sheet for sheet in book if "blower" in sheet.title), "energy_kwh")[0].value = 100_000
    assert outcome(summary(recalculated(book, tmp_path), "2014")) == approx((100, 0, 10.4))


@pytest.mark.parametrize(("period", "is_told"), [(SECOND, True), ((FIRST[0], SECOND[1]), False)])
def test_a_pack_from_files_says_that_it_cannot_know_the_years_other_periods(tmp_path, period, is_told):
    folder = pack(tmp_path, text("[cap]\ngenerated_t = 5"), run("2013-09-04"), "--from", period[0], "--to", period[1])
    assert ("period.others_unknown" in findings(stated(folder)["statements"][0])) == is_told


def test_a_packs_own_findings_take_their_place_among_the_years(tmp_path):
    folder = pack(tmp_path, text("[cap]\ngenerated_t = 5"), run("2013-09-04"), "--from", SECOND[0], "--to", SECOND[1])
    severities = [each["severity"] for each in stated(folder)["statements"][0]["findings"]]
    assert {"warning", "note"} <= set(severities)
    assert severities == sorted(severities, key=["error", "warning", "note"].index)


def test_a_pack_from_files_takes_closed_periods_from_the_store_and_not_from_a_few_of_their_rows(tmp_path):
    first_half = run("2013-03-04") + use("2013-06-30", 100)
    site, file = write_inputs(tmp_path, text("[cap]\ngenerated_t = 50"), use("2013-06-30", 100) + run("2013-09-04"))
    with SqliteStore(tmp_path / "data") as store:
        Intake(store).take_readings(frame(first_half), Fleet([parse_site(site.read_text())]), "test")
    assert (
        cli("periods", "close", site, "--from", FIRST[0], "--to", FIRST[1], "--data", tmp_path / "data").exit_code == 0
    )

    cli(
        "pack", site, file, "--from", SECOND[0], "--to", SECOND[1], "--data", tmp_path / "data", "--out", tmp_path / "p"
    )
    (statement,) = json.loads((tmp_path / "p/statement.json").read_text())["statements"]
    assert outcome(statement) == approx((10.4, 79, 0)) and "period.others_unknown" not in findings(statement)


DAYS = [date(2013, 12, 29) + timedelta(no) for no in range(6)]
SETTINGS = [
    "",
    "[baseline]\ndestroyed_t = 700",
    "[cap]\ngenerated_t = 900",
    "[cap]\ngenerated_t = 900\ncompare = 'fed'",
    "[cap]\ngenerated_t = 2000\n[baseline]\ndestruction_efficiency = 0.2",
    "[cap]\ngenerated_t = 2000\n[baseline]\ndestruction_efficiency = 0.2\nproject_efficiency = 'each-year'",
    "generated_mwh = 3000\ndisplaced_tco2_per_mwh = 0.8",
    "[baseline]\ndestroyed_t = 700\n[[renewals]]\nstart = 2014-01-02\nend = 2014-01-03\ncap.generated_t = 500",
]
A_DAY = st.tuples(
    st.sampled_from([0, 3, 20]), st.sampled_from([0, 4]), st.sampled_from([0, 0, 60]), st.sampled_from([0, 24])
)


@settings(max_examples=40, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
@given(
    extra=st.sampled_from(SETTINGS),
    methodology=st.sampled_from(["ACM0001-v11", "ACM0001-v19", "AMS-III.G-v1"]),
    has_meter=st.booleans(),
    days=st.lists(A_DAY, min_size=len(DAYS), max_size=len(DAYS)),
    cuts=st.sets(st.integers(1, len(DAYS) - 1), min_size=1, max_size=3),
    order=st.permutations(range(4)),
)
def test_however_time_is_cut_and_closed_no_more_is_credited_than_for_the_whole(
    extra, methodology, has_meter, days, cuts, order
):
    devices, last_day = {"header": TOTAL} if has_meter else {}, DAYS[3 if "renewals" in extra else -1]
    source = text(extra, (DAYS[0], last_day), **devices).replace("ACM0001-v11", methodology)
    site, readings = parse_site(source), []
    for day, (running_h, venting_h, mwh, metered_h) in zip(DAYS, days, strict=True):
        readings += run(day, range(0, 60 * running_h, 60)) + run(day, range(1200, 1200 + 60 * venting_h, 60), False)
        readings += use(day, mwh) + rows(
            range(0, 60 * metered_h * has_meter, 60), "header", start_us=at(f"{day}T00:00Z"), **GOOD
        )
    whole_tco2e = math.fsum(statement_of(site, readings, year).reductions_tco2e for year in (2013, 2014))

    edges = [0, *sorted(cuts), len(DAYS)]
    periods = [MonitoringPeriod(site, DAYS[edges[no]], DAYS[edges[no + 1] - 1]) for no in order if no <= len(cuts)]
    with tempfile.TemporaryDirectory() as folder, SqliteStore(Path(folder)) as store:
        Intake(store).take_readings(frame(readings), Fleet([site]), "test")
        closed = [each for period in periods for each in close_period(store, period, source, lambda: LATER).statements]

    net = sum(each.credits for each in closed) - closed[-1].deficit_carried_forward_tco2e
    assert net <= whole_tco2e + 1e-6
    if extra in SETTINGS[:2] and not has_meter:  # and nothing is lost but the fractions
        assert net > whole_tco2e - len(closed)
