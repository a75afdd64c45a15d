"""Rejected lines and corrections, a page at a time."""

import pytest
from fastapi.testclient import TestClient

from flareledger.access.tokens import TokenFile
from flareledger.accounting.settings.fleet import Fleet
from flareledger.lines.decode import decode
from flareledger.pipeline.reject_pages import Cursor, rejects_page
from flareledger.pipeline.rejects import keep_rejected
from flareledger.pipeline.replay import IntoStore, replay
from flareledger.site_files.folder import SiteFolder
from flareledger_api.app import create_app
from flareledger_api.backend import Backend
from support.build import ENGINE, FLARE, GOOD, LATER, lines, message, rows, site, site_text


def pages(client, path, key):
    while path:
        reply = client.get(path).raise_for_status().json()
        yield reply[key]
        path = reply["next"]


def every(client, path, key="rejects"):
    return [each for page in pages(client, path, key) for each in page]


def test_a_site_sees_only_lines_that_name_it_alone(serve):
    client = serve(site_text(), site_text(site_id="other"))
    own, others = b'{"site":"site","device":"fl\xff', b'{"site":"other","secret":1}'
    strays = [b"junk", b'{"site":"nowhere"}', b'{"site":"site"}{"site":"other","flow_nm3h":7}']
    client.post("/v1/readings", content=b"\n".join([own, others, *strays])).raise_for_status()
    (found,) = every(client, "/v1/sites/site/rejects")
    assert (found["line"], found["line_no"], found["size_bytes"]) == ('{"site":"site","device":"fl\\xff', 1, 28)
    assert found["reason"]
    assert [each["line"].encode() for each in every(client, "/v1/sites/other/rejects")] == [others]
    assert [each["line"].encode() for each in every(client, "/v1/rejects")] == strays
    client.post("/v1/readings", content=rb'{"site":"\u006fther"}')
    assert len(every(client, "/v1/sites/other/rejects")) == 2


def test_lines_of_no_known_site_need_a_token_for_all_sites(store, tmp_path):
    (tmp_path / "site.toml").write_text(site_text())
    tokens = TokenFile(tmp_path / "tokens")
    client = TestClient(create_app(Backend(SiteFolder(tmp_path), store, lambda: LATER, tokens=tokens)))
    for name, sites, status in (("one", ("site",), 403), ("all", (), 200)):
        headers = {"Authorization": f"Bearer {tokens.issue(name, 'read', sites)}"}
        assert client.get("/v1/rejects", headers=headers).status_code == status


@pytest.mark.parametrize("search_s", [0, 60])
def test_pages_give_each_line_once_across_partitions_and_days_even_if_the_search_is_cut_short(store, search_s):
    day_us = 86_400_000_000
    places = [(day, offset, part) for day in (1, 0) for offset in (50_000, 8, 7) for part in (0, 1)]
    messages = [message(b"a\nb\nc", offset, f"topic/{part}", LATER + day * day_us) for day, offset, part in places]
    keep_rejected(store, messages, decode(messages, Fleet([site()]), LATER).rejected)
    found, cursor = [], Cursor()
    while cursor:
        page, cursor = rejects_page(store, lambda _: True, cursor, 4, search_s=search_s)
        found += [(each.origin, each.kept.line) for each in page]
    assert found == [(each.origin, line) for each in messages for line in (b"a", b"b", b"c")]


def test_a_long_line_is_cut_and_a_replayed_one_is_listed_only_on_request(serve, store):
    client = serve(site_text())
    long = b'{"site":"site",' + b"x" * 5000
    client.post("/v1/readings", content=lines(rows([0], "new", **GOOD)) + b"\n" + long)
    mended = Fleet([site(new=FLARE)])
    assert replay(store, mended, IntoStore(store, mended), 0).accepted == 1
    (waiting,) = every(client, "/v1/sites/site/rejects?limit=1")
    assert (len(waiting["line"]), waiting["size_bytes"]) == (2000, 5015)
    both = every(client, "/v1/sites/site/rejects?replayed=true&limit=1")
    assert [bool(each["replayed_at"]) for each in both] == [True, False]


def test_corrections_come_latest_first_in_the_sites_time_and_once_each(serve):
    client = serve(site_text(zone="Asia/Tokyo", flare=FLARE, engine=ENGINE), site_text(site_id="other"))
    for flow in (1000, 900, 800):
        sent = rows([0, 1, 600], flow_nm3h=flow) + rows([1], "engine", flow_nm3h=flow)
        client.post("/v1/readings", content=lines(sent + rows([0], site_id="other", flow_nm3h=flow)))
    found = every(client, "/v1/sites/site/corrections?limit=3", "corrections")
    values = [("19:00", "flare"), ("09:01", "engine"), ("09:01", "flare"), ("09:00", "flare")]
    assert [(each["time"], each["device"], each["old_value"], each["new_value"]) for each in found] == [
        (f"2013-03-04T{time}:00+09:00", device, *change)
        for time, device in values
        for change in ((900, 800), (1000, 900))
    ]
    assert len(every(client, "/v1/sites/site/corrections?device=engine", "corrections")) == 2
    assert client.get("/v1/sites/site/corrections?device=engin").status_code == 404


@pytest.mark.parametrize("log", ["rejects", "corrections"])
def test_an_empty_log_has_one_empty_page_and_a_wrong_cursor_is_refused(serve, log):
    client = serve(site_text())
    assert list(pages(client, f"/v1/sites/site/{log}", log)) == [[]]
    assert client.get(f"/v1/sites/site/{log}?cursor=x").status_code == 422
