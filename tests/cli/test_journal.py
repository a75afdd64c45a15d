"""An hour of GOOD is 8.064 tCO2e. A tonne of the diesel here is 43 GJ x 0.074 = 3.182 tCO2."""

import json

import pytest

from flareledger.store.sqlite import SqliteStore
from support.build import GOOD, TEN_HOURS, cli, cli_json, rows, site_text
from support.journal import CERTIFICATE, span
from support.packs import Served, stated, write_inputs

TEXT = site_text(interval_s=3600)
FUEL = {"date": "2013-03-04", "fuel": "diesel", "amount": 1.5, "unit": "t", "ncv_gj_per_unit": 43, "tco2_per_gj": 0.074}
ENTRIES = [{"kind": "withdrawal", **span(0, 120)}, {"kind": "fuel-delivery", **FUEL, "attachments": ["invoice.pdf"]}]
CREDITS = 59  # 8 x 8.064 - 1.5 x 3.182
CSV = (
    "kind,device,start,end,reason,date,fuel,amount,unit,ncv_gj_per_unit,tco2_per_gj,attachments\n"
    "withdrawal,flare,2013-03-04T00:00:00Z,2013-03-04T02:00:00Z,Wrong unit,,,,,,,\n"
    "fuel-delivery,,,,,2013-03-04,diesel,1.5,t,43,0.074,invoice.pdf\n"
)
FILES = {
    "plain.csv": CSV.encode(),
    "german.csv": CSV.replace(",", ";")
    .replace("1.5", "1,5")
    .replace("0.0", "0,0")
    .replace("\n", "\r\n")
    .encode("utf-8-sig"),
    "unicode.txt": CSV.replace(",", "\t").encode("utf-16"),
    "lines.jsonl": "\n".join(map(json.dumps, ENTRIES)).encode(),
    "list.json": json.dumps(ENTRIES, indent=1).encode(),
    "tables.toml": "".join(
        "[[entries]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in it.items()) for it in ENTRIES
    ).encode(),
}


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "invoice.pdf").write_bytes(CERTIFICATE)
    (tmp_path / "plain.csv").write_text(CSV)
    return write_inputs(tmp_path, TEXT, rows(TEN_HOURS, **GOOD))


@pytest.fixture
def plant(tmp_path, inputs):
    with SqliteStore(tmp_path / "data") as store:
        yield Served(store, tmp_path / "sites", TEXT).take(rows(TEN_HOURS, **GOOD))


@pytest.fixture
def where(plant, tmp_path):
    return "--sites", tmp_path / "sites", "--data", tmp_path / "data"


@pytest.mark.parametrize("name", FILES)
def test_report_takes_a_file_of_entries_in_any_form(inputs, tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    assert cli_json("report", *inputs, "--journal", tmp_path / name)[0]["credits"] == CREDITS


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CSV.replace("1.5", '"1,500"'), "line 3: amount: '1,500' should be a number"),
        (CSV.replace(",", ";").replace("1.5", "1.500"), "line 3: amount: the mark in 1.500 may group thousands"),
        (CSV.replace("Wrong unit", "Wrong, unit"), "line 2: its 13 cells do not match the 12 keys"),
        (CSV.replace("2013-03-04,d", "04/03/2013,d"), "line 3: date: '04/03/2013' should be like 2013-01-31"),
        (CSV.replace("invoice.pdf", "lost.pdf"), "lost.pdf: No such file"),
        (CSV.replace("flare", "flair"), "line 2: site 'site' has no device 'flair'"),
        (CSV.replace("kind", "type"), "line 1: the first line must name the keys"),
    ],
)
def test_a_bad_file_names_its_line_and_adds_nothing(plant, where, tmp_path, content, said):
    (tmp_path / "bad.csv").write_text(content)
    done = cli("journal", "add", "site", "--file", tmp_path / "bad.csv", *where)
    assert done.exit_code == 1 and "bad.csv" in done.output and said in done.output
    assert cli_json("journal", "list", "site", *where) == []


def test_a_file_is_added_once_and_restates_with_no_server(plant, where, tmp_path):
    adding = ("journal", "add", "site", "--file", tmp_path / "plain.csv", "--author", "desk", *where)
    assert cli_json(*adding, "--dry-run")["years"][0]["credits_after"] == CREDITS
    assert [[each["is_new"] for each in cli_json(*adding)] for _ in range(2)] == [[True, True], [False, False]]
    assert (plant.year()["credits"], plant.year()["stale"]) == (CREDITS, False)
    assert cli("verify", *where).exit_code == 0
    first = cli_json("journal", "list", "site", "--kind", "withdrawal", *where)[0]
    assert cli("journal", "void", "site", first["id"], "--reason", "No", *where).exit_code == 0
    assert cli_json("periods", "close", tmp_path / "site.toml", "--year", 2013, *where[2:])[0]["credits"] == 75


def test_a_stores_journal_and_attachments_serve_for_a_pack_from_files(inputs, where, tmp_path):
    cli("journal", "add", "site", "--file", tmp_path / "plain.csv", *where)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/journal.json").write_text(json.dumps(cli_json("journal", "list", "site", *where)))
    cli("journal", "attachments", "site", "--out", tmp_path / "out/attachments", *where)
    assert (tmp_path / "out/attachments/invoice.pdf").read_bytes() == CERTIFICATE
    cli("pack", *inputs, "--journal", tmp_path / "out/journal.json", "--year", 2013, "--out", tmp_path / "pack")
    assert stated(tmp_path / "pack")["statements"][0]["credits"] == CREDITS
    assert cli("verify", tmp_path / "pack").exit_code == 0


def test_check_shows_what_a_changed_file_would_do_to_a_store(plant, where, tmp_path):
    cli("journal", "add", "site", "withdrawal", *(f"{key}={it}" for key, it in span(0, 120).items()), *where)
    (tmp_path / "draft.toml").write_text(TEXT.replace("[500, 1200]", "[700, 1200]"))
    done = cli("check", tmp_path / "draft.toml", *where[2:])
    assert "2013 64 35 -29 64.512 35.840" in " ".join(done.output.split())  # 8 hours at 0.5 in place of 0.9
    assert plant.year()["credits"] == 64


def test_a_backup_carries_the_journal_to_a_fleets_store_and_back(plant, where, tmp_path, influx_options):
    cli("journal", "add", "site", "--file", tmp_path / "plain.csv", *where)
    plant.backend.register.fleet(up_to_date_for=["site"])
    plant.take(rows([0], **GOOD))
    fleet = (*where[:2], *influx_options)
    assert cli("backup", "--out", tmp_path / "one", *where).exit_code == 0
    assert "name it with --attachments" in cli("restore", tmp_path / "one", *fleet).output
    fleet += ("--attachments", tmp_path / "shared")
    assert cli("restore", tmp_path / "one", *fleet).exit_code == 0
    assert cli("backup", "--out", tmp_path / "two", *fleet).exit_code == 0
    back = (*where[:2], "--data", tmp_path / "back")
    assert cli("restore", tmp_path / "two", *back).exit_code == 0
    assert cli_json("journal", "list", "site", *back) == cli_json("journal", "list", "site", *where)
    assert (
        "67 credits"
        in cli("pack", tmp_path / "site.toml", *back[2:], "--year", 2013, "--out", tmp_path / "pack").output
    )
    next((tmp_path / "two/attachments").iterdir()).unlink()
    assert "'invoice.pdf' is missing" in cli("restore", tmp_path / "two", *where[:2], "--data", tmp_path / "x").output
