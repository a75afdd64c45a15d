"""Sending to a Flareledger server over HTTP."""

import gzip
from collections.abc import Sequence

import urllib3

from flareledger.errors import FlareledgerError, UnavailableError
from flareledger_ingest.batches import Batch
from flareledger_ingest.publisher import Publisher

_BATCHES_IN_REQUEST = 15  # under the server's limit on a body, whatever they hold


class HttpPublisher(Publisher):
    def __init__(self, url: str) -> None:
        if not url.startswith(("http://", "https://")) or "@" in url:
            raise FlareledgerError("the server's address must look like http://HOST:8000")
        self.url = url.rstrip("/")
        self._pool = urllib3.PoolManager(retries=False, timeout=urllib3.Timeout(connect=10, read=120))

    def send(self, batches: Sequence[Batch]) -> list[str]:
        parts = (batches[first : first + _BATCHES_IN_REQUEST] for first in range(0, len(batches), _BATCHES_IN_REQUEST))
        return [reason for part in parts for reason in self._post(part)]

    def _post(self, batches: Sequence[Batch]) -> list[str]:
        body = gzip.compress(b"\n".join(batch.lines for batch in batches), 6)
        headers = {"Content-Type": "application/x-ndjson", "Content-Encoding": "gzip"}
        try:
            reply = self._pool.request("POST", f"{self.url}/v1/readings", body=body, headers=headers)
        except urllib3.exceptions.HTTPError as error:
            raise UnavailableError(f"{self.url} does not answer: {error.__cause__ or error}") from error
        try:
            content = dict(reply.json())
        except (ValueError, TypeError):
            content = {}
        # A hotel's or a modem's login page also says 200. Only a count of our lines is a receipt.
        counts = (content.get("accepted", 0), content.get("rejected_count", 0))
        if reply.status == 200 and sum(counts) == sum(batch.line_count for batch in batches):
            return [line["reason"] for line in content["rejected"]]
        passing = reply.status >= 500 or reply.status in (200, 408, 429)
        detail = content.get("detail", "this is not a Flareledger server's reply")
        raise (UnavailableError if passing else FlareledgerError)(f"{self.url} answered {reply.status}: {detail}")

    def close(self) -> None:
        self._pool.clear()
