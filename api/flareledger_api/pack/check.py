"""Checking a pack with nothing but the pack: its hashes, then every figure again from its raw readings."""

import json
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
from flareledger_api.pack import compare, format_1, journal, manifest, raw_readings
from flareledger_api.pack.figures import Figures, figures_of
from flareledger_api.pack.format_1_rules import Format1Rules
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
    today: Figures | None = None  # of a format 1 pack, where today's rules give other figures than its own
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, faults: list[str]) -> None:
        self.faults += [fault for fault in faults if fault not in self.faults]


def _first_faults(file: str, faults: Iterable[str]) -> list[str]:
    """A file that cannot be read is one more fault, and the rest are still checked."""
    try:
        found = list(islice(faults, _MOST_FAULTS_OF_A_FILE + 1))
    except FlareledgerError as error:
        found = [str(error)]
    except _UNREADABLE as error:
        found = [f"{file}: it cannot be read: {str(error).splitlines()[0]}"]
    if len(found) > _MOST_FAULTS_OF_A_FILE:
        found[-1] = f"{file}: and more"
    return found


def _hash_faults(files: PackFiles, about: Manifest, name: str) -> Iterator[str]:
    if name not in about.sha256:
        yield f"{name}: the file is not in the manifest"
    elif sha256(files.read(name)) != about.sha256[name]:
        yield f"{name}: the file was changed: its SHA-256 is not the manifest's"


def _figure_faults(files: PackFiles, figures: Figures, name: str) -> Iterator[str]:
    content, is_format_1 = files.read(name), figures.manifest.format == 1
    if name == manifest.HOURS:
        hours = figures.hour_table().select(format_1.HOUR_COLUMNS if is_format_1 else pl.all())
        yield from compare.in_csv(name, content, to_csv(hours), ("device", "hour_start"))
    elif name == manifest.GAPS:
        yield from compare.in_csv(name, content, to_csv(figures.gaps), ("device", "from"))
    elif name == manifest.SIGNALS:
        yield from compare.in_csv(name, content, to_csv(figures.signal_table()), ("device", "field", "from"))
    elif name == manifest.STATEMENT and is_format_1:
        yield from compare.in_json(name, *format_1.comparable_statements(content, figures))
    elif name == manifest.STATEMENT:
        yield from compare.in_json(name, json.loads(content), json.loads(figures.statement_json()))
    elif is_format_1:
        yield from (format_1.in_workbook if name == manifest.WORKBOOK else format_1.in_report)(name, content, figures)
    elif name == manifest.WORKBOOK:
        yield from compare.in_workbook(name, content, workbook_bytes(figures))
    else:
        yield from compare.in_report(name, content, report_html(figures))


def _faults_against(files: PackFiles, figures: Figures, notes: list[str]) -> list[str]:
    about, ours = figures.manifest, version("flareledger")
    stated = [manifest.HOURS, manifest.GAPS, manifest.STATEMENT, *[manifest.SIGNALS] * (about.format > 1)]
    if about.format > 1 and about.program_version != ours:
        laid_out = []
        notes.append(
            f"Flareledger {about.program_version} made this pack, and {ours} may lay it out differently, "
            "so the workbook and the report are checked by their hashes alone."
        )
    else:
        laid_out = [manifest.WORKBOOK, manifest.REPORT]
    # Once a figure is known to be wrong, its echoes in the workbook and the report would only bury it.
    for names in (stated, laid_out):
        if faults := [fault for name in names for fault in _first_faults(name, _figure_faults(files, figures, name))]:
            return faults
    return []


def _check_figures(files: PackFiles, verdict: Verdict, advance: Advance) -> None:
    about = verdict.manifest
    verdict.figures = today = figures_of(files, about, advance)
    if about.format == 1 and (later := _first_faults(manifest.MANIFEST, format_1.later_additions(files, today))):
        verdict.add(later)
        return
    if about.format == 1:
        verdict.notes.append(format_1.NOT_CHECKED)
        verdict.notes += dict.fromkeys(
            f"Today's findings include {each.code}: {each.message}"
            for year in today.years
            for each in year.statement.findings
            if each.severity == "error"
        )
    faults = _faults_against(files, today, verdict.notes)
    if faults and about.format == 1:  # that today's rules are the cause must be shown, not assumed
        verdict.figures, verdict.today = figures_of(files, about, unwatched, Format1Rules()), today
        faults = _faults_against(files, verdict.figures, verdict.notes)
    verdict.add(faults)


def check_pack(path: Path, advance: Advance = unwatched) -> Verdict:
    """Raises InputError only if this is no pack that this release can read."""
    with open_pack(path) as files:
        about = read_manifest(files)
        verdict = Verdict(about, sha256(files.read(manifest.MANIFEST)))

        # 1. Is each file as it was packed, and if not, which reading is not?
        for name in sorted({*files.names, *about.sha256} - {manifest.MANIFEST}):
            verdict.add(_first_faults(name, _hash_faults(files, about, name)))
            if name.startswith(raw_readings.FOLDER) and name in about.sha256:
                verdict.add(_first_faults(name, raw_readings.altered_readings(files, name)))
        verdict.add(_first_faults(manifest.JOURNAL, journal.attachment_faults(files)))
        advance(0.1)

        # 2. Do the readings give the figures? Whoever changes a file can change its hash too.
        try:
            _check_figures(files, verdict, lambda share: advance(0.4 * share))
        except FlareledgerError as error:
            verdict.add([str(error), "The figures could not be computed again."])
        advance(0.5)
        return verdict
