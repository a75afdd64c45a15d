"""Sending to a Flareledger server over HTTP."""

import gzip
import re
from collections.abc import Sequence

import urllib3

from flareledger.access.signing import SIGNATURE_HEADER
from flareledger.common.errors import FlareledgerError, UnavailableError
from flareledger_ingest.batches import Batch
from flareledger_ingest.publisher import Publisher

_BATCHES_IN_REQUEST = 10  # about 80 kB when packed, which a slow link can send in time


class HttpPublisher(Publisher):
    def __init__(self, url: str, token: str | None = None, ca_file: str | None = None) -> None:
        if not url.startswith(("http://", "https://")) or "@" in url:
            raise FlareledgerError("the server's address must look like http://HOST:8000")
        self.url = url.rstrip("/")
        if token and not re.fullmatch(r"[!-~]+", token := token.strip()):
            raise FlareledgerError("the token holds characters that no token has")
        self._token = token
        self._pool = urllib3.PoolManager(retries=False, ca_certs=ca_file, timeout=urllib3.Timeout(connect=10, read=120))

    def send(self, batches: Sequence[Batch]) -> list[str]:
        size = 1 if self.key else _BATCHES_IN_REQUEST  # a signed body has to fit one Kafka message
        parts = (batches[first : first + size] for first in range(0, len(batches), size))
        return [reason for part in parts for reason in self._post(part)]

    def _post(self, batches: Sequence[Batch]) -> list[str]:
        body = gzip.compress(b"\n".join(batch.lines for batch in batches), 6)
        headers = {"Content-Type": "application/x-ndjson", "Content-Encoding": "gzip"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        if signature := self.signature_of(batches[0]):
            headers[SIGNATURE_HEADER] = signature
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
