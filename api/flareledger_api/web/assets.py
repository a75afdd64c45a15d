"""The pages' files and plotly.js, read once, compressed, and served with validators."""

import base64
import gzip
import hashlib
import re
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from pathlib import PurePath

from fastapi import Request, Response

_STATIC = files("flareledger_api.web") / "static"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

# plotly.js adds an empty <style> and fills it through the CSSOM, so the hash of nothing is all that it needs.
_EMPTY_STYLE = base64.b64encode(hashlib.sha256(b"").digest()).decode()
_GUARDS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{_EMPTY_STYLE}'; "
        "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


@dataclass(frozen=True)
class Asset:
    content: bytes
    media_type: str

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]

    @cached_property
    def packed(self) -> bytes:
        return gzip.compress(self.content, compresslevel=6, mtime=0)

    def reply(self, request: Request) -> Response:
        """An address that names the content's digest may be kept for good. Any other is checked on each use."""
        is_pinned = request.query_params.get("v") == self.digest
        headers = _GUARDS | {
            "ETag": f'W/"{self.digest}"',
            "Cache-Control": "public, max-age=31536000, immutable" if is_pinned else "no-cache",
            "Vary": "Accept-Encoding",
        }
        if f'"{self.digest}"' in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if re.search(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", request.headers.get("accept-encoding", "")):
            return Response(self.packed, media_type=self.media_type, headers=headers | {"Content-Encoding": "gzip"})
        return Response(self.content, media_type=self.media_type, headers=headers)


@cache
def assets() -> dict[str, Asset]:
    """By name. A request picks from these, and never names a path."""
    own = {
        file.name: Asset(file.read_bytes(), media_type)
        for file in _STATIC.iterdir()
        if (media_type := _MEDIA_TYPES.get(PurePath(file.name).suffix))
    }
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    return own | {"plotly.min.js": Asset(plotly.read_bytes(), _MEDIA_TYPES[".js"])}


@cache
def shell() -> Asset:
    """The one HTML document. It holds no data."""
    plotly = assets()["plotly.min.js"]
    # The bundle injects a stylesheet for maps unless an element has that sheet's id. We draw no maps.
    sheet_ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', plotly.content)
    stand_ins = "".join(f'<template id="{sheet_id.decode()}"></template>' for sheet_id in sheet_ids)
    html = (_STATIC / "shell.html").read_text(encoding="utf-8")
    return Asset(html.format(plotly_digest=plotly.digest, stand_ins=stand_ins).encode(), "text/html")
