"""An hour of GOOD feeds 0.3584 t and destroys 0.32256 t, which is 8.064 tCO2e."""

import hashlib
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from fastapi.testclient import TestClient
from pytest import approx

from flareledger.access.tokens import TokenFile
from flareledger.pipeline.replay import IntoStore, replay
from flareledger.store.tables import READINGS, Span
from flareledger_api.app import create_app
from infra.servers.process import wait_until
from support.build import CONSUMED, FED_T, FLARE, GOOD, TEN_HOURS, cli, lines, rows, site_text
from support.journal import ATTACHED, CERTIFICATE, span
from support.packs import edit, hash_again, named_cell, recalculated, report_text, stated

TEXT = site_text(interval_s=3600)
NOTE = {"kind": "note", "start": "2013-03-04", "text": "The blower tripped"}


@pytest.fixture
def plant(served):
    return served(TEXT).take(rows(TEN_HOURS, **GOOD))


def test_withdrawn_values_count_for_nothing_until_sent_afresh_or_the_withdrawal_is_void(plant):
    withdrawal = plant.enter("withdrawal", **span(0, 240, fields=["flow_nm3h"]))
    assert (plant.year()["ch4_fed_t"], plant.year()["stale"]) == (approx(6 * FED_T), False)
    assert plant.store.get(READINGS, [Span()])["flow_nm3h"].to_list() == [1000] * 10
    plant.client.post("/v1/readings", content=lines(rows([0], flow_nm3h=1000) + rows([60], flow_nm3h=500)))
    assert plant.year()["ch4_fed_t"] == approx(7.5 * FED_T)
    assert (
        plant.client.post(f"/v1/sites/site/journal/{withdrawal['id']}/void", content='{"reason": "No"}').status_code
        == 201
    )
    plant.backend.restater.catch_up()
    assert plant.year()["ch4_fed_t"] == approx(9.5 * FED_T)
    listed = [each for each in plant.get("journal").json()["entries"] if each["kind"] != "site-file"]
    assert [each["voided_by"] for each in listed] == [listed[1]["id"], None]


def test_a_day_in_the_wrong_flow_field_is_put_right(plant):
    plant.enter("withdrawal", **span(0, 600, fields=["flow_nm3h"]))
    plant.take(rows(TEN_HOURS, flow_m3h=1000, gas_temp_c=27.315, gas_pressure_kpa=101.325))
    assert plant.year()["ch4_fed_t"] == approx(10 * FED_T / 1.1)


def test_a_post_that_is_repeated_for_want_of_a_receipt_revives_nothing(plant):
    plant.enter("withdrawal", **span(0, 600))
    headers = {"flareledger-retry-after-ms": "600000"}
    plant.client.post("/v1/readings", content=lines(rows(TEN_HOURS, **GOOD)), headers=headers)
    assert plant.year()["ch4_fed_t"] == 0


def test_the_year_is_stale_until_it_is_restated(plant):
    plant.post({"kind": "exclusion", **span(60, 180)})
    assert plant.year()["stale"]
    plant.backend.restater.catch_up()
    assert (plant.year()["stale"], plant.year()["credits"]) == (False, 64)  # 8 x 8.064


@pytest.mark.parametrize("is_restated", [True, False])
def test_a_dry_run_says_what_an_entry_would_do_and_changes_nothing(plant, is_restated):
    plant.close("2013-03-01", "2013-03-31")
    if is_restated:
        plant.backend.restater.catch_up()
    tried = plant.post({"kind": "withdrawal", **span(0, 240)}, dry_run=True).json()
    assert [(it["year"], it["credits_before"], it["credits_after"]) for it in tried["years"]] == [(2013, 80, 48)]
    assert [(it["credits"], it["difference_tco2e"]) for it in tried["closed_periods"]] == [(80, approx(-32.256))]
    assert (plant.year()["credits"], plant.get("journal", kind="withdrawal").json()["entries"]) == (80, [])


def test_an_entry_in_a_closed_period_is_kept_and_shows_as_a_difference(plant):
    plant.close("2013-03-01", "2013-03-31")
    added = plant.enter("fuel-delivery", date="2013-03-20", fuel="diesel", amount=1, unit="t", ncv_gj_per_unit=43)
    assert "which is closed" in added["warnings"][0]
    (period,) = plant.get("periods").json()
    changes = {each["figure"]: each["difference"] for each in period["differences"]}
    assert (period["credits"], changes["reductions_tco2e"]) == (80, approx(-43 * 0.0748))


def test_one_idempotency_key_adds_once(plant):
    key = {"Idempotency-Key": "k1"}
    assert [plant.post(it, key).status_code for it in (NOTE, NOTE, NOTE | {"text": "Other"})] == [201, 200, 409]
    assert [each["id"] for each in plant.get("journal").json()["entries"]] == ["k1"]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"kind": "withdrawl"}, "withdrawal"),
        ({"kind": "withdrawal", **span(0, 60, "flair")}, "no device 'flair'"),
        ({"kind": "withdrawal", **span(60, 0)}, "not after the start"),
        ({"kind": "withdrawal", **span(0, 60, fields=["flow"])}, "fields"),
        ({"kind": "withdrawal", **span(0, 60, fields=[])}, "fields"),
        ({"kind": "withdrawal", **span(0, 60), "start": "2013-03-04T00:00:00"}, "offset"),
        ({"kind": "withdrawal", **span(0, 60), "reason": " "}, "reason"),
        (
            {
                "kind": "fuel-delivery",
                "date": "2013-03-04",
                "fuel": "diesel",
                "amount": 5,
                "unit": "l",
                "ncv_gj_per_unit": 43,
            },
            "GJ for each l",
        ),
        ({"kind": "fuel-stock", "date": "2031-03-04", "fuel": "diesel", "amount": 5, "unit": "l"}, "future"),
        (
            {"kind": "calibration", "device": "flare", "field": "ch4_pct", "date": "2013-03-04", "error_pct": 1},
            "permitted",
        ),
        ({"kind": "void", "entry": "none", "reason": "x"}, "none with the id"),
        ({"kind": "site-file", "sha256": "", "text": ""}, "only a server"),
        (NOTE | {"author": "someone else"}, "set by the server"),
        (NOTE | {"site": "other"}, "other"),
        (NOTE | {"attachments": [{"name": "../x", "content_base64": "eA=="}]}, "slash"),
        (NOTE | {"attachments": [{"name": "x", "content_base64": "?"}]}, "not base64"),
        (NOTE | {"attachments": [{"name": "x", "sha256": "0" * 64, "size_bytes": 1}]}, "content of 'x' is missing"),
        (7, "one object"),
    ],
)
@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_a_bad_entry_names_its_cause_and_nothing_of_its_list_is_kept(plant, tmp_path, entry, said):
    reply = plant.post([NOTE | {"attachments": ATTACHED}, entry])
    assert (
        reply.status_code == 422 and reply.json()["detail"].startswith("entry 2: ") and said in reply.json()["detail"]
    )
    assert plant.get("journal").json()["entries"] == [] and not (tmp_path / "attachments").exists()


def test_a_misspelt_dry_run_adds_nothing(plant):
    assert plant.post(NOTE, dryrun=True).status_code == 422
    assert plant.get("journal").json()["entries"] == []


def test_an_attachment_is_only_ever_a_download(plant):
    (attached,) = plant.post(NOTE | {"attachments": ATTACHED}).json()["attachments"]
    assert attached["sha256"] == hashlib.sha256(CERTIFICATE).hexdigest()
    reply = plant.get(f"attachments/{attached['sha256']}")
    assert (reply.content, reply.headers["content-type"]) == (CERTIFICATE, "application/octet-stream")
    assert reply.headers["content-disposition"] == "attachment; filename*=UTF-8''cert%20%C3%A9.html"
    assert plant.get(f"attachments/{'0' * 64}").status_code == 404
    too_large = [{"name": "scan.pdf", "content_base64": "AAAA" * (7 * 2**20 - 1000)}]
    assert "20 MiB" in plant.post(NOTE | {"attachments": too_large}).json()["detail"]


def test_the_journal_is_paged_and_filtered(plant):
    plant.post([NOTE | {"id": str(day), "start": f"2013-03-0{day}"} for day in range(1, 6)])
    first = plant.get("journal", start="2013-03-02", end="2013-03-05", limit=2).json()
    second = plant.client.get(first["next"]).json()
    assert ([each["id"] for each in first["entries"] + second["entries"]], second["next"]) == (["2", "3", "4"], None)


def test_each_role_may_write_only_its_own_part(plant, tmp_path):
    tokens = TokenFile(tmp_path / "tokens.json")
    client = TestClient(create_app(replace(plant.backend, tokens=tokens)))

    def replies(name, role, sites=("site",)):
        headers = {"Authorization": f"Bearer {tokens.issue(name, role, sites)}"}
        withdrawal = {"kind": "withdrawal", "id": name, **span(0, 60)}
        posts = [("", withdrawal), ("", NOTE), ("", withdrawal | {"id": f"{name}2", "attachments": ATTACHED})]
        posts += [("?dry_run=1", withdrawal), (f"/{name}/void", {"reason": "No"})]
        found = [client.post(f"/v1/sites/site/journal{path}", json=it, headers=headers) for path, it in posts]
        found += [client.get("/v1/sites/site/journal", headers=headers), client.post("/v1/readings", headers=headers)]
        return [each.status_code for each in found]

    assert replies("shift", "operate") == [201, 201, 201, 200, 201, 200, 403]
    assert replies("box", "send") == [201, 403, 403, 403, 403, 403, 200]
    assert replies("desk", "read") == [403, 403, 403, 403, 403, 200, 403]
    assert replies("stranger", "operate", ["other"]) == [403] * 7
    assert [each["author"] for each in plant.get("journal").json()["entries"]] == ["shift"] * 4 + ["box"]


def test_an_answer_stands_beside_its_finding(plant):
    plant.enter("answer", finding="data.gaps", year=2013, text="The logger came in March")
    (finding,) = (each for each in plant.year()["findings"] if each["code"] == "data.gaps")
    assert finding["answer"]["text"] == "The logger came in March"


def test_a_pack_carries_the_journal_and_verify_recomputes_with_it(plant, tmp_path):
    plant.enter("withdrawal", **span(0, 240, fields=["flow_nm3h"]), attachments=ATTACHED)
    plant.enter("withdrawal", **span(540, 600))
    plant.take(rows([60], flow_nm3h=500))
    zipfile.ZipFile(plant.download(tmp_path / "pack.zip", year=2013)).extractall(pack := tmp_path / "pack")
    done = cli("verify", pack)
    assert done.exit_code == 0 and "44 credits" in done.output  # 5.5 x 8.064
    marks = [line.rpartition(",")[2] for line in (pack / "readings/01-flare/2013-03.csv").read_text().splitlines()]
    assert marks[:6] == ["withdrawn", "flow_nm3h", "", "flow_nm3h", "flow_nm3h", ""] and marks[-1].startswith("whole")
    assert "reason: Wrong unit" in report_text(pack)

    (attached,) = (pack / "attachments").iterdir()
    assert attached.read_bytes() == CERTIFICATE
    attached.write_bytes(b"another")
    edit(pack / "journal.jsonl", "T04:00", "T03:00")
    hash_again(pack)
    done = cli("verify", pack)
    assert done.exit_code == 1
    assert "is not the one that the withdrawal" in done.output and "line 5: no withdrawal" in done.output


def test_a_pack_of_part_of_a_bills_span_has_the_readings_of_all_of_it(served, tmp_path):
    plant = served(site_text("electricity.consumed_tco2_per_mwh = 1", interval_s=3600, flare=FLARE, mains=CONSUMED))
    plant.take(rows(TEN_HOURS, **GOOD) + rows(range(120, 47 * 60, 60), "mains", energy_kwh=10))
    plant.enter("electricity-bill", start="2013-03-04", last_day="2013-03-05", kwh=750)
    zipfile.ZipFile(plant.download(tmp_path / "p.zip", **{"from": "2013-03-04", "to": "2013-03-04"})).extractall(
        tmp_path / "p"
    )
    assert stated(tmp_path / "p")["statements"][0]["consumed_mwh"] == approx((220 + 300 * 2 / 3) / 1000)
    book = recalculated(openpyxl.load_workbook(tmp_path / "p/workbook.xlsx"), tmp_path)
    assert named_cell(book, "consumed_mwh_2013").value == approx(0.42)
    assert cli("verify", tmp_path / "p.zip").exit_code == 0


def test_a_replay_of_rejected_lines_leaves_out_what_was_withdrawn_since(plant):
    plant.client.post("/v1/readings", content=lines(rows([0, 60], "new", **GOOD)))
    before = plant.sites.fleet()
    (plant.sites.path / "site.toml").write_text(site_text(interval_s=3600, flare=FLARE, new=FLARE))
    wait_until(lambda: plant.sites.fleet() is not before, "the site file")
    plant.enter("withdrawal", **span(0, 120, "new", fields=["flow_nm3h"]))
    plant.take(rows([0], "new", flow_nm3h=500))
    fleet = plant.backend.register.fleet()
    assert replay(plant.store, fleet, IntoStore(plant.store, fleet)) == (2, 0, 2)
    assert plant.year()["ch4_fed_t"] == approx(10.5 * FED_T)


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"kind": "withdrawal", **span(6000, 7000)}, "no reading of flare in that span"),
        (
            {"kind": "exclusion", "device": "flare", "start": "2013-03-01", "end": "2013-03-31", "reason": "x"},
            "2013-03-30",
        ),
        ({"kind": "answer", "finding": "data.gap", "year": 2013, "text": "x"}, "no such finding"),
        ({"kind": "stack-test", "device": "flare", "date": "2013-03-01", "efficiency": 0.99}, "changes no hour"),
        ({"kind": "methane-sample", "device": "flare", "date": "2013-03-01", "ch4_pct": 50}, "has an analyser"),
    ],
)
@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_an_entry_that_may_not_be_meant_is_taken_with_a_warning(plant, entry, said):
    (warning,) = plant.enter(**entry)["warnings"]
    assert said in warning
