"""Making a pack."""

import json
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import polars as pl

from flareledger.accounting.annual.record import RemovedDevice
from flareledger.common.errors import InputError
from flareledger.common.instants import SECOND_US, to_datetime
from flareledger.common.spreadsheet import to_csv
from flareledger.journal.entry import Entry
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import SiteFile
from flareledger.ledger.totals import closed_until_us
from flareledger.proof.balances import balances_in, balances_of_files
from flareledger.proof.closed_periods import ClosedPeriod, closed_periods
from flareledger.proof.monitoring_period import Balances, MonitoringPeriod, PeriodConflictError
from flareledger.proof.recount import Advance, unwatched
from flareledger.proof.sources import ReadingsInMemory
from flareledger.store.attachments import NOWHERE, Attachments
from flareledger.store.base import ReadingSource, Store
from flareledger.store.journal import read_journal
from flareledger_api.pack import corrections, manifest
from flareledger_api.pack.figures import Figures, figures_of
from flareledger_api.pack.journal import ReadAttachment, write_journal
from flareledger_api.pack.manifest import Manifest, PackFiles, sha256
from flareledger_api.pack.raw_readings import write_readings
from flareledger_api.pack.report import report_html
from flareledger_api.pack.workbook import workbook_bytes


@dataclass(frozen=True)
class Evidence:
    """What a pack is made from."""

    period: MonitoringPeriod
    now_us: int
    made_from: Literal["files", "store"]
    readings: ReadingSource
    corrections: pl.DataFrame
    brought_forward: Balances
    closed: Sequence[ClosedPeriod] | None  # None if no store was asked
    entries: Sequence[Entry]
    read_attachment: ReadAttachment
    unreadable_rows: int = 0
    removed: Sequence[RemovedDevice] = ()


def _until_us(period: MonitoringPeriod, now_us: int) -> int:
    if (until_us := closed_until_us(period.site, now_us)) <= period.start_us:
        raise PeriodConflictError(f"no hour of {period} has ended yet")
    return until_us


def from_store(store: Store, period: MonitoringPeriod, now_us: int, attachments: Attachments = NOWHERE) -> Evidence:
    until_us = _until_us(period, now_us)
    replaced, closed = corrections.logged_in(store, period, until_us), closed_periods(store, period.site.id)
    removed = period.removed_devices(store, until_us)
    in_force = journal_of(period.site).by_id
    entries = [
        each for each in read_journal(store, period.site.id) if each.id in in_force or isinstance(each, SiteFile)
    ]
    outside = balances_in(store, period, closed, until_us)
    return Evidence(period, now_us, "store", store, replaced, outside, closed, entries, attachments.read, 0, removed)


def from_files(
    readings: pl.DataFrame,
    unreadable_rows: int,
    period: MonitoringPeriod,
    now_us: int,
    store: Store | None = None,
    read_attachment: ReadAttachment = NOWHERE.read,
) -> Evidence:
    """A store gives its closed periods, which have used a part of the cap and may have left a deficit."""
    until_us, source = _until_us(period, now_us), ReadingsInMemory(readings, period.site)
    replaced = corrections.found_among(readings, period, until_us)
    closed, first_us = (
        closed_periods(store, period.site.id) if store else None,
        readings.select(pl.min("time_us")).item(),
    )
    outside = balances_of_files(source, first_us, period, until_us, store, closed or ())
    entries = journal_of(period.site).entries
    return Evidence(
        period, now_us, "files", source, replaced, outside, closed, entries, read_attachment, unreadable_rows
    )


def check_is_free(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: the folder is not empty; a pack needs one of its own")


def _fill(folder: Path, evidence: Evidence, site_file: str, advance: Advance) -> Figures:
    def put(name: str, content: str | bytes) -> None:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

    period = evidence.period
    about = Manifest(
        format=manifest.PACK_FORMAT,
        program_version=version("flareledger"),
        site=period.site.id,
        first_day=period.first_day,
        last_day=period.last_day,
        made_at=to_datetime(evidence.now_us // SECOND_US * SECOND_US),
        made_from=evidence.made_from,
        unreadable_rows=evidence.unreadable_rows,
        removed_devices=list(evidence.removed),
        knows_closed_periods=evidence.closed is not None,
        brought_forward=evidence.brought_forward,
    )
    # 1. The facts.
    closed = [each.model_dump(mode="json") for each in evidence.closed or () if each.shares_a_year_with(period)]
    put(manifest.SITE_FILE, site_file)
    put(manifest.CLOSED_PERIODS, json.dumps(closed, indent=2, ensure_ascii=False) + "\n")
    put(manifest.CORRECTIONS, to_csv(evidence.corrections))
    write_journal(folder, evidence.entries, evidence.read_attachment)
    until_us = _until_us(period, evidence.now_us)
    write_readings(folder, evidence.readings, period, until_us, lambda share: advance(0.45 * share))

    # 2. The figures, from those files alone: readings that arrive meanwhile cannot set the pack against itself.
    figures = figures_of(PackFiles.in_folder(folder), about, lambda share: advance(0.2 * share))
    put(manifest.STATEMENT, figures.statement_json())
    put(manifest.HOURS, to_csv(figures.hour_table()))
    put(manifest.GAPS, to_csv(figures.gaps))
    put(manifest.SIGNALS, to_csv(figures.signal_table()))
    put(manifest.WORKBOOK, workbook_bytes(figures, lambda share: advance(0.3 * share)))
    put(manifest.REPORT, report_html(figures))

    # 3. The hashes.
    files = PackFiles.in_folder(folder)
    about.sha256 = {name: sha256(files.read(name)) for name in files.names}
    put(manifest.MANIFEST, about.model_dump_json(indent=2) + "\n")
    advance(0.05)
    return figures


def write_pack(folder: Path, evidence: Evidence, site_file: str, advance: Advance = unwatched) -> Figures:
    """A pack that fails leaves nothing behind. One that is cut off has no manifest, and so is no pack."""
    check_is_free(folder)
    was_there, unfinished = folder.exists(), folder / f".unfinished-{uuid.uuid4().hex[:8]}"
    unfinished.mkdir(parents=True)
    try:
        figures = _fill(unfinished, evidence, site_file, advance)
    except BaseException:
        shutil.rmtree(unfinished if was_there else folder, ignore_errors=True)
        raise
    for path in sorted(unfinished.iterdir(), key=lambda path: path.name == manifest.MANIFEST):
        path.rename(folder / path.name)
    unfinished.rmdir()
    return figures
