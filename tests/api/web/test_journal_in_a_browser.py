import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

from playwright.sync_api import expect

from support.build import GOOD, lines, rows, site_text

NOTE = {"kind": "note", "start": "2013-03-04", "text": "From a page"}
POST = "([url, body]) => fetch(url, { method: 'POST', mode: 'no-cors', body }).then(() => true)"


def test_a_page_on_another_site_cannot_write_the_journal_and_our_own_can(serve, page, tmp_path, refusals_expected):
    _, client, address = serve(site_text())
    request = [f"{address}/v1/sites/site/journal", json.dumps(NOTE)]
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        for host in ("127.0.0.1", "localhost"):
            page.goto(f"http://{host}:{other.server_port}/")
            assert page.evaluate(POST, request)
        other.shutdown()
    assert client.get("/v1/sites/site/journal?kind=note").json()["entries"] == []
    page.goto(address)
    page.evaluate(POST, request)
    assert len(client.get("/v1/sites/site/journal?kind=note").json()["entries"]) == 1


def test_an_answer_shows_under_its_finding_as_text(serve, page):
    _, client, address = serve(site_text(period=("2013-01-01", "2013-12-31")))
    client.post("/v1/readings", content=lines(rows(range(60), **GOOD)))
    answer = {"kind": "answer", "finding": "data.gaps", "year": 2013, "text": "<b>New</b> logger"}
    assert client.post("/v1/sites/site/journal", json=answer).status_code == 201
    page.goto(f"{address}/site?site=site&year=2013")
    expect(page.locator("ul.findings")).to_contain_text("Answered by this machine: <b>New</b> logger")
