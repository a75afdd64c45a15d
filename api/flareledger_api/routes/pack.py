"""The verifier's pack, as a download."""

import tempfile
import threading
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import IO, Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from flareledger.proof.monitoring_period import period_of
from flareledger_api.backend import TheBackend, TheLatestSite
from flareledger_api.pack.manifest import MANIFEST, PackFiles, sha256
from flareledger_api.pack.raw_readings import slug
from flareledger_api.pack.write import from_store, write_pack
from flareledger_api.problems import ProblemError, documented
from flareledger_api.routes.periods import as_problems

# A year's pack keeps a core busy for many seconds, and readings must still get in.
_MAKERS = threading.BoundedSemaphore(2)
_ZIP = {"application/zip": {"schema": {"type": "string", "format": "binary"}}}

router = APIRouter(tags=["proof"])


def _zipped(folder: Path) -> IO[bytes]:
    """In a file without a name, which is gone however the download ends."""
    content = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name in PackFiles.in_folder(folder).names:
            archive.write(folder / name, name)
    return content


def _chunks(content: IO[bytes]) -> Iterator[bytes]:
    with content:
        content.seek(0)
        while chunk := content.read(2**20):
            yield chunk


@router.get(
    "/v1/sites/{site}/pack",
    summary="The verifier's pack",
    response_class=StreamingResponse,
    responses={200: {"content": _ZIP}, **documented(404, 409, 422, 503)},
)
def get_pack(
    site: TheLatestSite,
    backend: TheBackend,
    year: Annotated[int | None, Query(description="Or give `from` and `to`.", examples=[2026])] = None,
    first_day: Annotated[date | None, Query(alias="from", description="The first local day.")] = None,
    last_day: Annotated[date | None, Query(alias="to", description="The last, included.")] = None,
) -> StreamingResponse:
    """A zip of the workbook, the report, the raw readings and their hashes. `flareledger verify` checks it."""
    if not _MAKERS.acquire(blocking=False):
        raise ProblemError(503, "other packs are being made; try again shortly")
    try:
        with as_problems(), tempfile.TemporaryDirectory(prefix="flareledger-pack-") as name:
            period, folder = period_of(site, year, first_day, last_day), Path(name)
            evidence = from_store(backend.store, period, backend.now_us(), backend.attachments)
            write_pack(folder, evidence, backend.sites.text_of(site.id))
            content, manifest_sha256 = _zipped(folder), sha256((folder / MANIFEST).read_bytes())
    finally:
        _MAKERS.release()
    file_name = f"{slug(site.id) or 'site'}_{period.first_day}_{period.last_day}.zip"
    headers = {
        "Content-Disposition": f'attachment; filename="{file_name}"',
        "Content-Length": str(content.tell()),
        "Flareledger-Manifest-SHA256": manifest_sha256,
    }
    return StreamingResponse(_chunks(content), media_type="application/zip", headers=headers)
