"""Requests to a Flareledger server."""

import re
from collections.abc import Mapping
from typing import Any

import urllib3

from flareledger.common.errors import FlareledgerError, UnavailableError


def json_of(reply: urllib3.BaseHTTPResponse) -> dict[str, Any]:
    try:
        return dict(reply.json())
    except (ValueError, TypeError):
        return {}


class ServerClient:
    def __init__(self, url: str, token: str | None = None, ca_file: str | None = None, read_s: float = 120) -> None:
        if not url.startswith(("http://", "https://")) or "@" in url:
            raise FlareledgerError("the server's address must look like http://HOST:8000")
        self.url = url.rstrip("/")
        if token and not re.fullmatch(r"[!-~]+", token := token.strip()):
            raise FlareledgerError("the token holds characters that no token has")
        self._login = {"Authorization": f"Bearer {token}"} if token else {}
        timeout = urllib3.Timeout(connect=10, read=read_s)
        self._pool = urllib3.PoolManager(retries=False, ca_certs=ca_file, timeout=timeout)

    def request(
        self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str | None] | None = None
    ) -> urllib3.BaseHTTPResponse:
        given = {name: value for name, value in (headers or {}).items() if value}
        try:
            return self._pool.request(method, self.url + path, body=body, headers=given | self._login)
        except urllib3.exceptions.HTTPError as error:
            raise UnavailableError(f"{self.url} does not answer: {error.__cause__ or error}") from error

    def refusal(self, reply: urllib3.BaseHTTPResponse) -> FlareledgerError:
        passing = reply.status >= 500 or reply.status in (200, 408, 429)
        detail = json_of(reply).get("detail", "this is not a Flareledger server's reply")
        return (UnavailableError if passing else FlareledgerError)(f"{self.url} answered {reply.status}: {detail}")

    def close(self) -> None:
        self._pool.clear()
