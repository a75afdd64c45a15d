"""Grafana is not run here. Each query goes to the real servers, with its variables filled in as Grafana documents.

InfluxDB is asked as if it were the start of 4 March 2013, and Prometheus by its own clock.
"""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import SECOND_US
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.overview import overview
from flareledger.pipeline.intake import Intake
from flareledger.store.influx.connection import Connection
from flareledger.store.influx.store import InfluxStore
from flareledger.store.tables import DEVICE_YEARS, MONTHS, YEARS, Span
from flareledger.watch.totals import Watch
from flareledger_stream.partitions import SitePartitions
from infra.grafana.__main__ import FOLDER
from infra.grafana.site import LOSSES
from infra.servers.process import wait_until
from support import build

THEN_S = build.T0 // SECOND_US
BOARDS = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(FOLDER.iterdir())}
PANELS = {(name, panel["title"]): panel for name, board in BOARDS.items() for panel in board["panels"]}
ESCAPES = {
    "regex": lambda value: re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value),
    "doublequote": lambda value: '"' + value.replace('"', r"\"") + '"',
}


def span_s(board, panel, now_s=THEN_S):
    year = datetime.fromtimestamp(now_s, UTC).year
    if ago := re.fullmatch(r"(?:now-)?(\d+)([hm])", panel.get("timeFrom", board["time"]["from"])):
        return now_s - int(ago[1]) * {"h": 3600, "m": 60}[ago[2]], now_s
    assert board["time"] == {"from": "now/y", "to": "now/y"}
    return datetime(year, 1, 1, tzinfo=UTC).timestamp(), datetime(year + 1, 1, 1, tzinfo=UTC).timestamp() - 0.001


def filled(text, variables, span):
    from_ms, to_ms = (round(end * 1000) for end in span)
    built_in = {
        "$timeFilter": f"time >= {from_ms}ms and time <= {to_ms}ms",
        "${__from}": from_ms,
        "${__to}": to_ms,
        "$__interval": "1m",
        "$__rate_interval": "10m",
    }
    for name, value in built_in.items():
        text = text.replace(name, str(value))
    return re.sub(r"\$\{(\w+):(\w+)\}", lambda found: ESCAPES[found[2]](variables[found[1]]), text)


def ask_influxdb(watched, query):
    (result,) = watched.influxdb.post("/query", data={"q": query}).raise_for_status().json()["results"]
    assert "error" not in result, result
    return [
        series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
        for series in result.get("series", ())
        for values in series["values"]
    ]


def ask_prometheus(watched, expr, is_instant, board, panel):
    now_s, _ = watched.has("time()")
    _, end_s = span_s(board, panel, now_s)
    path, when = (
        ("query", {"time": end_s}) if is_instant else ("query_range", {"start": end_s - 300, "end": end_s, "step": 5})
    )
    reply = watched.prometheus.get(f"/api/v1/{path}", params={"query": expr, **when}).raise_for_status().json()
    return [
        series["metric"] | {"Value": None if value == "NaN" else float(value)}
        for series in reply["data"]["result"]
        for _, value in series.get("values") or [series["value"]]
    ]


def rows(watched, board, title, no=0, **variables):
    panel = PANELS[board, title]
    target, span = panel["targets"][no], span_s(BOARDS[board], panel)
    text = filled(target.get("query") or target["expr"], watched.variables | variables, span)
    if "query" in target:
        return ask_influxdb(watched, text)
    return ask_prometheus(watched, text, target["instant"], BOARDS[board], panel)


@pytest.mark.parametrize(("board", "title"), PANELS)
def test_a_panel_gets_data_in_every_column(watched, board, title):
    def full_columns(no):
        found = rows(watched, board, title, no)
        columns = {name for row in found for name in row}  # a misspelt field comes back as nulls
        return columns if all(any(row.get(name) is not None for row in found) for name in columns) else set()

    columns = set()
    for no in range(len(PANELS[board, title]["targets"])):
        columns |= wait_until(lambda no=no: full_columns(no), f"data for query {no + 1}", 60, 0.5)
    assert {each["matcher"]["options"] for each in PANELS[board, title]["fieldConfig"]["overrides"]} <= columns


def test_the_variables_list_the_sites_and_one_sites_devices(watched):
    def choices():
        queries = (filled(each["query"], watched.variables, (0, 0)) for each in BOARDS["flare"]["templating"]["list"])
        return [{row["value"] for row in ask_influxdb(watched, query)} for query in queries]

    sites = {watched.variables["site"], "sim-0002", "sim-0003", "sim-0004"}
    wait_until(lambda: choices() == [sites, {watched.variables["device"]}], "the choices", 60)


@pytest.mark.parametrize("site", [None, "sim-0002", "sim-0003"])
def test_the_dashboards_show_the_totals_of_the_api(watched, site):
    site = site or watched.variables["site"]

    def agree():
        """Tried again because the stored totals follow the readings."""
        listed = [row for row in rows(watched, "fleet", "Each site's year") if row["site"] == site]
        if not listed:
            return False
        year = watched.api.get(f"/v1/sites/{quote(site)}/years/{listed[0]['Year']}").raise_for_status().json()
        running = rows(watched, "site", "Running total against cap and forecast", site=site)
        (lost,) = rows(watched, "site", "Methane lost, by cause", site=site)
        totals_t = [
            listed[0]["Destroyed"],
            rows(watched, "site", "Methane destroyed", site=site)[0]["Methane destroyed"],
            running[-1]["Methane destroyed"] if running else 0,
            sum(row["Destroyed"] for row in rows(watched, "site", "By device", site=site)),
        ]
        return (
            year["ch4_destroyed_t"] > 0
            and totals_t == pytest.approx([year["ch4_destroyed_t"]] * 4, rel=1e-12)
            and (listed[0]["Credits"], listed[0]["Annual cap"]) == (year["credits"], year["annual_cap_t"])
            and {cause: lost[LOSSES[f"lost_{cause}_t"]] for cause in year["lost_t"]} == pytest.approx(year["lost_t"])
        )

    wait_until(agree, "the dashboards to agree with the API", 60, 0.5)


@pytest.mark.parametrize(
    ("now", "year", "good_hours", "months_with_a_total"),
    [
        ("2013-03-04T12:00:00Z", 2013, 1, 3),
        ("2013-12-31T23:58:00Z", 2013, 2, 12),
        ("2014-01-01T00:03:00Z", 2014, 0, 0),
        ("2014-01-01T01:03:00Z", 2014, 1, 1),
    ],
)
def test_the_site_dashboard_follows_a_year_in_progress(influx_settings, now, year, good_hours, months_with_a_total):
    fleet, now_us = Fleet([build.hourly("cap.generated_t = 10")]), build.at(now)
    starts_us = map(build.at, ("2013-03-04T00:00:00Z", "2013-12-31T22:00:00Z", "2014-01-01T00:00:00Z"))
    readings = [row for us in starts_us if us < now_us for row in build.rows([0], start_us=us, **build.GOOD)]

    def shown(title, no=0):
        panel = PANELS["site", title]
        query = filled(panel["targets"][no]["query"], {"site": "site"}, span_s(BOARDS["site"], panel, now_us / 1e6))
        return [value for _, series in Connection(influx_settings).query([query]) for _, value in series["values"]]

    with InfluxStore(influx_settings) as store:
        Intake(store).take_readings(build.frame(readings), fleet, "test")
        overview(KeptSums(store), fleet, list(fleet.sites.values()), now_us)
    assert (shown("Year"), shown("Methane destroyed")) == ([year], [pytest.approx(good_hours * 0.9 * build.FED_T)])
    assert len(shown("Running total against cap and forecast")) == months_with_a_total
    assert shown("Running total against cap and forecast", 2) == [10] * 12


def test_the_fleet_names_the_cold_flare_and_the_silent_site(watched):
    # 1,000 Nm³/h at 50 % is 0.3584 t/h.
    cold = watched.variables | {"state": "cold", "Value": pytest.approx(0.3584)}
    wait_until(lambda: cold in rows(watched, "fleet", "Losing methane now"), "the cold flare", 60)
    wait_until(
        lambda: {"site": "sim-0004", "Value": 0} in rows(watched, "fleet", "Silent sites"), "the silent site", 60
    )
    assert watched.variables["site"] not in [row["site"] for row in rows(watched, "fleet", "Silent sites")]


def test_a_flares_limits_run_across_the_whole_time_range(watched):
    line = wait_until(lambda: rows(watched, "flare", "Temperature", 1), "the limits", 60)
    assert datetime.fromisoformat(line[-1]["time"]).timestamp() > THEN_S
    assert (line[-1]["Lower limit"], line[-1]["Upper limit"]) == (500, 1200)


def test_the_alerts_rest_on_metrics_that_the_programs_export(watched):
    names = set(re.findall(r"flareledger_\w+", (FOLDER.parents[1] / "prometheus" / "alerts.yml").read_text()))
    for name in sorted(names):
        wait_until(lambda name=name: watched.has(name), name, 60)
    site = json.dumps(watched.variables["site"])
    for labels in (f'"GasToColdFlare", site={site}', '"SiteSilent", site="sim-0004"', '"ReadingsRejected"'):
        wait_until(lambda labels=labels: watched.has(f"ALERTS{{alertname={labels}}}"), labels, 60)


class Ledger:
    """A store that a worker's watch keeps, and what the dashboards show of it at the end of a year."""

    def __init__(self, settings):
        self.store, self.connection = InfluxStore(settings), Connection(settings)
        self.watch = Watch(self.store)

    def look(self, *sites, now="2014-03-04T00:00:00Z"):
        self.watch.look(SitePartitions(Fleet(sites), 1, frozenset([0])), build.at(now), 60)

    def ask(self, query, year=2013):
        span = (datetime(year, 1, 1, tzinfo=UTC).timestamp(), datetime(year + 1, 1, 1, tzinfo=UTC).timestamp() - 1)
        return [
            series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
            for _, series in self.connection.query([filled(query, {"site": "site"}, span)])
            for values in series["values"]
        ]

    def panel(self, board, title, year=2013):
        return self.ask(PANELS[board, title]["targets"][0]["query"], year)

    def devices(self, year):
        return {row["device"]: (row["Destroyed"], row["Status"]) for row in self.panel("site", "By device", year)}

    def destroyed_t(self, year):
        return [row["Methane destroyed"] for row in self.panel("site", "Methane destroyed", year)]

    def choices(self):
        return [{row["value"] for row in self.ask(each["query"])} for each in BOARDS["flare"]["templating"]["list"]]


OLD = build.FLARE + "\nin_service = { end = 2013-12-31 }"
NEW = build.FLARE + "\nin_service = { start = 2014-01-01 }"
PLANT, OTHER = build.hourly(old=OLD, new=NEW, spare=build.FLARE), build.hourly(site_id="other")
HOUR_T = pytest.approx(0.9 * build.FED_T)


@pytest.fixture
def ledger(influx_settings):
    """The old flare and the spare have burnt for an hour in 2013, and the new one for an hour in 2014."""
    starts_us = {"old": build.T0, "spare": build.T0, "new": build.at("2014-02-01T00:00:00Z")}
    readings = [row for name, us in starts_us.items() for row in build.rows([0], name, start_us=us, **build.GOOD)]
    with (ledger := Ledger(influx_settings)).store as store:
        Intake(store).take_readings(build.frame(readings), Fleet([PLANT]), "test")
        ledger.look(PLANT, OTHER)
        yield ledger


def test_a_retired_device_is_marked_in_its_own_year_and_is_in_no_other(ledger):
    assert ledger.devices(2013) == {"old": (HOUR_T, True), "spare": (HOUR_T, False)}
    assert ledger.destroyed_t(2013) == [pytest.approx(2 * 0.9 * build.FED_T)]
    assert ledger.devices(2014) == {"new": (HOUR_T, False), "spare": (0, False)}
    assert ledger.choices() == [{"site", "other"}, {"old", "new", "spare"}]


def test_a_device_that_leaves_the_file_leaves_even_an_old_year_and_its_total_until_it_is_back(ledger):
    ledger.look(build.hourly(old=OLD, new=NEW), now="2017-03-04T00:00:00Z")
    assert (ledger.devices(2013), ledger.destroyed_t(2013)) == ({"old": (HOUR_T, True)}, [HOUR_T])
    assert ledger.choices()[1] == {"old", "new"}
    ledger.look(PLANT, now="2017-03-04T00:00:00Z")
    assert ledger.devices(2013) == {"old": (HOUR_T, True), "spare": (HOUR_T, False)}
    assert ledger.destroyed_t(2013) == [pytest.approx(2 * 0.9 * build.FED_T)]


def test_a_removed_site_leaves_every_panel_of_totals_until_its_file_is_back(ledger):
    def everything():
        targets = (target for panel in BOARDS["site"]["panels"] for target in panel["targets"] if "query" in target)
        return [ledger.ask(target["query"], year) for target in targets for year in (2013, 2014)]

    before = everything()
    ledger.look(OTHER)
    assert any(before) and not any(everything())
    assert [row["site"] for row in ledger.panel("fleet", "Each site's year", 2014)] == ["other"]
    assert ledger.choices() == [{"other"}, set()]
    ledger.look(PLANT, OTHER)
    assert (everything(), ledger.choices()[0]) == (before, {"site", "other"})


def test_rows_from_before_there_were_marks_show_and_can_be_hidden(ledger, influx_settings):
    older = Ledger(replace(influx_settings, database=f"{influx_settings.database}_older"))
    with older.store:
        for table in (YEARS, MONTHS, DEVICE_YEARS):
            stored = ledger.store.get(table, [Span(end_us=build.at("2014-01-01T00:00:00Z"))])
            older.store.put(table, stored.with_columns(**dict.fromkeys(table.defaults)))
        assert older.devices(2013) == {"old": (HOUR_T, None), "new": (0, None), "spare": (HOUR_T, None)}
        assert older.choices() == [{"site", "other"}, {"old", "new", "spare"}]
        for panel in (("fleet", "Each site's year"), ("site", "Running total against cap and forecast")):
            assert older.panel(*panel) == ledger.panel(*panel) != []
        older.look(PLANT)
        assert (older.devices(2013).keys(), older.choices()[0]) == ({"old", "spare"}, {"site"})


def test_the_flare_dashboard_marks_a_sites_incidents(watched):
    (marks,) = BOARDS["flare"]["annotations"]["list"]
    query = filled(marks["target"]["query"], watched.variables, (0, 2**32))
    found = wait_until(lambda: ask_influxdb(watched, query), "an incident", 60, 0.5)
    assert {marks["target"]["textColumn"], *marks["target"]["tagsColumn"].split(",")} <= set(found[0])
