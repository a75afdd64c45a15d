"""A folder of site files, picked up again whenever one changes."""

import logging
import os
import threading
import time
import uuid
from pathlib import Path

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.errors import SiteError
from flareledger.site.model import Site
from flareledger.site_files.parse import parse_site, site_text

log = logging.getLogger(__name__)

# Looking for changes may take one part in this many of the time: at once for a few files, seconds for thousands.
_SCAN_SHARE = 20


def _write_new(path: Path, text: str) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        path.hardlink_to(draft)  # unlike a rename, this never replaces a file
    except FileExistsError:
        raise FileExistsError(f"the folder of sites already has a file {path.name}") from None
    finally:
        draft.unlink(missing_ok=True)


class SiteFolder:
    """A wrong file stops a start. Later, it leaves its last good version in force and is listed in `faults`.

    With `may_start_empty`, the folder may be empty or missing until it has its first site.
    """

    def __init__(self, path: Path, *, may_start_empty: bool = False) -> None:
        self.path = path
        self._may_start_empty = may_start_empty
        self.faults: dict[Path, str] = {}
        self._lock = threading.Lock()
        self._versions: dict[Path, tuple[int, ...]] = {}
        self._loaded: dict[Path, Site] = {}
        self._texts: dict[Path, str] = {}
        self._load_faults: dict[Path, str] = {}
        self._in_force: dict[str, Path] = {}
        self.texts: dict[str, str] = {}  # by id: the versions in force
        self._fleet = Fleet([])
        self._next_scan_s = 0.0
        self._reload(self._scan())
        if self.faults:
            raise SiteError("\n".join(self.faults.values()))

    def fleet(self) -> Fleet:
        """The sites as they stand. The same object is returned until a file changes."""
        with self._lock:
            if (started_s := time.monotonic()) >= self._next_scan_s:
                try:
                    versions = self._scan()
                except SiteError as error:  # a checkout or a mount is being swapped
                    log.error("%s; the sites already loaded stay in force", error)
                    versions = self._versions
                self._next_scan_s = started_s + _SCAN_SHARE * (time.monotonic() - started_s)
                if versions != self._versions:
                    self._reload(versions)
                    for fault in self.faults.values():
                        log.error("%s", fault)
            return self._fleet

    def fleet_if_fresh(self) -> Fleet | None:
        """Never blocks. None when it is time to look at the files again, and no one else is looking."""
        return self._fleet if time.monotonic() < self._next_scan_s or self._lock.locked() else None

    def fault_of(self, site_id: str) -> str | None:
        """What is wrong with the newest version of a site's file, if an older one is in force."""
        path = self._in_force.get(site_id)
        return self.faults.get(path) if path else None

    def text_of(self, site_id: str) -> str:
        """The version in force."""
        return self.texts[site_id]

    def is_writable(self) -> bool:
        nearest = next(each for each in (self.path, *self.path.absolute().parents) if each.exists())
        return os.access(nearest, os.W_OK | os.X_OK)

    def add(self, file_name: str, text: str) -> Site:
        """Writes a new site file, whole or not at all, and puts it in force.

        Raises FileExistsError if its name or its id is taken, and another OSError if the folder takes no file.
        """
        site, path = parse_site(text, file_name), self.path / file_name
        with self._lock:
            # This raises while a checkout is being swapped: a lone new file would then end every other site.
            self._reload(self._scan())
            if holder := self._in_force.get(site.id):
                raise FileExistsError(f"the id {site.id!r} is already used by {holder.name}")
            self.path.mkdir(parents=True, exist_ok=True)
            _write_new(path, text)
            self._reload(self._scan())
        return site

    def _scan(self) -> dict[Path, tuple[int, ...]]:
        may_be_empty = self._may_start_empty and not self._loaded
        try:
            files = (p for p in self.path.iterdir() if p.suffix.lower() == ".toml" and p.name[0] != ".")
            stats = {path: path.stat() for path in sorted(files, key=str)}
        except OSError as error:
            if may_be_empty and isinstance(error, FileNotFoundError) and not self.path.exists():
                return {}
            raise SiteError(f"{error.filename}: {error.strerror}") from error
        if not stats and not may_be_empty:
            raise SiteError(f"{self.path}: the folder holds no site file (*.toml)")
        return {path: (s.st_mtime_ns, s.st_ctime_ns, s.st_size, s.st_ino) for path, s in stats.items()}

    def _reload(self, versions: dict[Path, tuple[int, ...]]) -> None:
        for path, version in versions.items():
            if version != self._versions.get(path):
                try:
                    self._loaded[path] = parse_site(text := site_text(path), str(path))
                    self._texts[path] = text
                    self._load_faults.pop(path, None)
                except SiteError as error:
                    self._load_faults[path] = str(error)
        self._versions = versions
        self._loaded = {path: site for path, site in self._loaded.items() if path in versions}
        faults = {path: fault for path, fault in self._load_faults.items() if path in versions}

        in_force: dict[str, Path] = {}
        # The file that already holds an id keeps it, so a stray copy cannot take a site over.
        for path, site in sorted(self._loaded.items(), key=lambda item: self._in_force.get(item[1].id) != item[0]):
            if (holder := in_force.setdefault(site.id, path)) != path:
                faults[path] = f"{path}: id {site.id!r} is already used by {holder.name}"
        self._in_force, self.faults = in_force, faults
        self.texts = {site_id: self._texts[path] for site_id, path in in_force.items()}
        self._fleet = Fleet((self._loaded[path] for path in in_force.values()), self._fleet)
        metrics.SITES.set(len(in_force))
        metrics.SITE_FILE_FAULTS.set(len(faults))
