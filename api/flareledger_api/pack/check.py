"""Checking a pack with nothing but the pack: its hashes, then every figure again from its raw readings."""

import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import islice
from pathlib import Path

import fastexcel
import polars as pl

from flareledger.common.errors import FlareledgerError
from flareledger.common.spreadsheet import to_csv
from flareledger.proof.recount import Advance, unwatched
from flareledger_api.pack import compare, manifest, raw_readings
from flareledger_api.pack.figures import Figures, figures_of
from flareledger_api.pack.manifest import Manifest, PackFiles, open_pack, read_manifest, sha256
from flareledger_api.pack.report import report_html
from flareledger_api.pack.workbook import workbook_bytes

_MOST_FAULTS_OF_A_FILE = 10
_UNREADABLE = (ValueError, RecursionError, zipfile.BadZipFile, pl.exceptions.PolarsError, fastexcel.FastExcelError)


@dataclass
class Verdict:
    manifest: Manifest
    manifest_sha256: str
    figures: Figures | None = None
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take(self, file: str, faults: Iterable[str]) -> None:
        """A file that cannot be read is one more fault, and the rest are still checked."""
        try:
            found = list(islice(faults, _MOST_FAULTS_OF_A_FILE + 1))
        except FlareledgerError as error:
            found = [str(error)]
        except _UNREADABLE as error:
            found = [f"{file}: it cannot be read: {str(error).splitlines()[0]}"]
        if len(found) > _MOST_FAULTS_OF_A_FILE:
            found[-1] = f"{file}: and more"
        self.faults += [fault for fault in found if fault not in self.faults]


def _hash_faults(files: PackFiles, about: Manifest, name: str) -> Iterator[str]:
    if name not in about.sha256:
        yield f"{name}: the file is not in the manifest"
    elif sha256(files.read(name)) != about.sha256[name]:
        yield f"{name}: the file was changed: its SHA-256 is not the manifest's"


def _figure_faults(files: PackFiles, figures: Figures, name: str) -> Iterator[str]:
    content = files.read(name)
    if name == manifest.HOURS:
        yield from compare.in_csv(name, content, to_csv(figures.hour_table()), ("device", "hour_start"))
    elif name == manifest.GAPS:
        yield from compare.in_csv(name, content, to_csv(figures.gaps), ("device", "from"))
    elif name == manifest.STATEMENT:
        yield from compare.in_json(name, content, figures.statement_json())
    elif name == manifest.WORKBOOK:
        yield from compare.in_workbook(name, content, workbook_bytes(figures))
    else:
        yield from compare.in_report(name, content, report_html(figures))


def check_pack(path: Path, advance: Advance = unwatched) -> Verdict:
    """Raises InputError only if this is no pack that this release can read."""
    with open_pack(path) as files:
        about = read_manifest(files)
        verdict = Verdict(about, sha256(files.read(manifest.MANIFEST)))

        # 1. Is each file as it was packed, and if not, which reading is not?
        for name in sorted({*files.names, *about.sha256} - {manifest.MANIFEST}):
            verdict.take(name, _hash_faults(files, about, name))
            if name.startswith(raw_readings.FOLDER) and name in about.sha256:
                verdict.take(name, raw_readings.altered_readings(files, name))
        advance(0.1)

        # 2. Do the readings give the figures? Whoever changes a file can change its hash too.
        try:
            verdict.figures = figures = figures_of(files, about, lambda share: advance(0.4 * share))
        except FlareledgerError as error:
            verdict.take(manifest.MANIFEST, [str(error), "The figures could not be computed again."])
            return verdict
        stated = [manifest.HOURS, manifest.GAPS, manifest.STATEMENT]
        if (ours := version("flareledger")) == about.program_version:
            laid_out = [manifest.WORKBOOK, manifest.REPORT]
        else:
            laid_out = []
            verdict.notes.append(
                f"Flareledger {about.program_version} made this pack, and {ours} may lay it out differently, "
                "so the workbook and the report are checked by their hashes alone."
            )
        known = len(verdict.faults)
        for name in stated:
            verdict.take(name, _figure_faults(files, figures, name))
        # Once a figure is known to be wrong, its echoes in these two would only bury it.
        for name in laid_out if len(verdict.faults) == known else ():
            verdict.take(name, _figure_faults(files, figures, name))
        advance(0.5)
        return verdict
