"""A watched folder of logger files. Files are only ever read: never moved, changed or deleted.

A file is known by its content, not its name. So one that grows, is renamed by rotation, or is delivered twice gives
each of its rows once. It is read whole each time, because a row's meaning can rest on the rows above it.
"""

import hashlib
import json
import logging
import os
import sqlite3
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import polars as pl

from flareledger.common.clock import now_us
from flareledger.common.errors import InputError
from flareledger.common.instants import SECOND_US
from flareledger.schema.reading import FIELDS, MARKS
from flareledger.site.model import Site
from flareledger_ingest.files.faults import Remarks
from flareledger_ingest.files.layout import layouts_for
from flareledger_ingest.files.reader import Text, files_in, read_bytes, rows_of, texts_of
from flareledger_ingest.gateway import metrics
from flareledger_ingest.gateway.samples import add_samples
from flareledger_ingest.gateway.spool import Spool, add_readings
from flareledger_ingest.meaning import logger_readings, needs_neighbours
from flareledger_ingest.timing import Timing

log = logging.getLogger(__name__)

_READING_SHARE = 10  # a large file that keeps growing may take one part in this many of the time
_RECENT_TEXTS = 20


class _Known(NamedTuple):
    """The start of a text that has been read before."""

    digest: bytes = b""
    line_count: int = 0
    fault_lines: tuple[int, ...] = ()
    left_out_lines: tuple[int, ...] = ()  # those of them that gave nothing at all


def source_name(logger: str) -> str:
    return f"loggers.{logger}"


def settings_digest(site: Site) -> str:
    """A file is read again, whole, when the settings that gave it its meaning change.

    A signal's own keys count only where they move its stamps. Reading more again could undo corrections.
    """
    shaping = site.model_dump(include={"id", "timezone", "loggers"}, exclude_defaults=True)
    intervals = {name: device.interval_s for name, device in site.devices.items()}
    own_paces = {}
    for logger in site.loggers.values():
        if logger.stamp == "end":
            for device, field in [(s.device, s.field) for s in logger.columns.values()] or product(intervals, FIELDS):
                paces = Timing.of(site, device, field).paces
                if [(pace.interval_us, pace.hold_us) for pace in paces] != [(intervals[device] * SECOND_US, None)]:
                    own_paces[f"{device}.{field}"] = paces
    settings = [shaping, intervals, own_paces] if own_paces else [shaping, intervals]
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]


def _without_marks(rows: pl.DataFrame, lines: pl.Expr) -> pl.DataFrame:
    """Of samples or readings. A mark that went again could undo the correction of its cell."""
    if "bad" in rows:
        return rows.filter(~(lines & pl.col("bad")))
    again = (pl.when(~(lines & pl.col(mark).fill_null(False))).then(pl.col(name, mark)) for name, mark in MARKS.items())
    return rows.with_columns(again)


class FolderWatch:
    def __init__(self, folder: Path, site: Site, spool: Spool, settle_s: float) -> None:
        self.folder, self.site, self.spool, self.settle_s = folder, site, spool, settle_s
        self._settings = settings_digest(site)
        self.unreadable: dict[Path, str] = {}
        self._not_before_s: dict[Path, float] = {}

    def scan(self) -> None:
        """Raises SpoolFullError, with the file in hand left for the next scan."""
        with self.spool.transaction() as db:
            versions = dict(db.execute("SELECT path, version FROM files"))
        found = {}
        for path in files_in(self.folder):
            try:
                found[path] = path.stat()
            except FileNotFoundError:  # rotated away just now; it will be found under its new name
                continue
        self.unreadable = {path: version for path, version in self.unreadable.items() if path in found}
        for path, stat in sorted(found.items(), key=lambda item: (item[1].st_mtime_ns, item[0])):
            is_quiet = time.time() - max(stat.st_mtime, stat.st_ctime) >= self.settle_s
            version = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino} {self._settings}"
            states = (f"{version} whole", f"{version} {is_quiet}")
            if versions.get(os.fsencode(path)) in states or self.unreadable.get(path) == states[1]:
                continue
            if time.monotonic() >= self._not_before_s.get(path, 0):
                self._take(path, version, is_quiet)

    def _take(self, path: Path, version: str, is_quiet: bool) -> None:
        self.spool.check_room()
        started_s, remarks = time.monotonic(), Remarks()
        try:
            texts = texts_of(read_bytes(path), path, self.site)
            with self.spool.intake() as db:
                for text in texts:
                    self._take_text(db, text, path, is_quiet, remarks)
                state = "whole" if all(text.content.endswith(b"\n") for text in texts) else is_quiet
                db.execute("REPLACE INTO files VALUES (?, ?)", (os.fsencode(path), f"{version} {state}"))
            self.unreadable.pop(path, None)
        except InputError as error:
            log.error("%s. It will be tried again when it or the site file changes.", error)
            self.unreadable[path] = f"{version} {is_quiet}"
        self._not_before_s[path] = started_s + _READING_SHARE * (time.monotonic() - started_s)

    def _take_text(self, db: sqlite3.Connection, text: Text, path: Path, is_quiet: bool, remarks: Remarks) -> None:
        """A last line without its end may be half written. It waits for quiet, and is never marked as read."""
        ended = text.content[: text.content.rfind(b"\n") + 1]
        settings = json.dumps([self._settings, *(layout.name for layout in layouts_for(self.site, path.name))])
        known = self._known_start(db, ended, settings, path)
        is_unread = pl.col("line_no") > known.line_count
        sent_in_part, taken_lines = list({*known.fault_lines} - {*known.left_out_lines}), set[int]()
        for layout, rows in rows_of(text if is_quiet else text._replace(content=ended), self.site, now_us(), remarks):
            fresh = rows.filter(is_unread | pl.col("line_no").is_in(known.fault_lines))
            taken_lines.update(fresh["line_no"].unique().to_list())
            if sent_in_part:
                fresh = _without_marks(fresh, pl.col("line_no").is_in(sent_in_part))
            fresh = fresh.drop("line_no")
            if layout.is_plain:
                add_readings(db, fresh)
            elif needs_neighbours(layout.logger):
                add_samples(db, source_name(layout.name), fresh)
            else:
                add_readings(db, logger_readings(fresh, layout.logger, self.site, log.warning))

        faults = remarks.faults.filter(file=text.place)
        for line in remarks.describe(only=is_unread & (pl.col("file") == text.place)):
            log.error("%s", line)
        for note in () if known.line_count else remarks.notes:
            log.warning("%s", note)
        metrics.UNREADABLE_VALUES.inc(len(faults.filter(is_unread)))
        db.execute(
            "DELETE FROM texts WHERE digest = ? AND settings = ? AND path = ?",
            (known.digest, settings, os.fsencode(path)),
        )
        fault_lines = faults["line_no"].unique().sort().to_list()
        db.execute(
            "REPLACE INTO texts VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                hashlib.sha256(ended).digest(),
                settings,
                len(ended),
                ended.count(b"\n"),
                json.dumps(fault_lines),
                os.fsencode(path),
                now_us(),
                json.dumps([line_no for line_no in fault_lines if line_no not in taken_lines]),
            ),
        )

    @staticmethod
    def _known_start(db: sqlite3.Connection, ended: bytes, settings: str, path: Path) -> _Known:
        recent = f"SELECT digest FROM texts ORDER BY read_us DESC LIMIT {_RECENT_TEXTS}"
        candidates = db.execute(
            "SELECT digest, length, line_count, fault_lines, left_out_lines FROM texts WHERE settings = ? "
            f"AND length <= ? AND (length = ? OR path = ? OR digest IN ({recent})) ORDER BY length DESC",
            (settings, len(ended), len(ended), os.fsencode(path)),
        )
        digests: dict[int, bytes] = {}
        for digest, length, line_count, *line_lists in candidates.fetchall():
            if length not in digests:
                digests[length] = hashlib.sha256(memoryview(ended)[:length]).digest()
            if digests[length] == digest:
                return _Known(digest, line_count, *(tuple(json.loads(lines)) for lines in line_lists))
        return _Known()
