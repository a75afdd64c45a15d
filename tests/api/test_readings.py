import gzip

import pytest

from flareledger.pipeline.rejects import kept
from support.build import GOOD, lines, rows, site_text, stored_hours

HOUR = lines(rows(range(60), **GOOD))


def test_good_lines_are_stored_and_bad_ones_listed_and_kept(serve, store):
    reply = serve(site_text()).post("/v1/readings", content=b"oops\n" + HOUR)
    reason = "not JSON: Expecting value at column 1"
    assert reply.json() == {"accepted": 60, "rejected_count": 1, "rejected": [{"line": 1, "reason": reason}]}
    assert stored_hours(store)["rule"].to_list() == ["default"]
    assert [line.line for message in kept(store) for line in message.lines] == [b"oops"]


def test_a_body_may_be_gzipped_or_empty(serve):
    client = serve(site_text())
    packed = client.post("/v1/readings", content=gzip.compress(HOUR), headers={"content-encoding": "gzip"})
    assert (packed.json()["accepted"], client.post("/v1/readings").json()["accepted"]) == (60, 0)


@pytest.mark.parametrize(
    ("body", "encoding", "status"),
    [
        (b" " * (16 * 2**20 + 1), "identity", 413),
        (gzip.compress(b" " * 2**25), "gzip", 413),
        (b"x\n" * 200_001, "identity", 413),
        (gzip.compress(HOUR)[:-9], "gzip", 400),
        (HOUR, "gzip", 400),
        (HOUR, "br", 415),
    ],
    ids=["large", "large unpacked", "many lines", "cut short", "not gzip", "other encoding"],
)
def test_a_body_that_cannot_be_taken_is_refused_whole(serve, store, body, encoding, status):
    reply = serve(site_text()).post("/v1/readings", content=body, headers={"content-encoding": encoding})
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert stored_hours(store).is_empty()
