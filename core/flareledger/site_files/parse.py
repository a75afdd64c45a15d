"""Reading one site file, with errors that name the file, the key and the mend."""

import codecs
import tomllib
from pathlib import Path

from pydantic import ValidationError

from flareledger.accounting.settings.site_check import check_site
from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.errors import SiteError
from flareledger.site.model import SITE_FORMAT, Site
from flareledger.site.section import explained


def load_site(path: Path) -> Site:
    return parse_site(site_text(path), str(path))


def site_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except OSError as error:
        raise SiteError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SiteError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from error
    return text


def parse_site(text: str, place: str = "site file") -> Site:
    try:
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SiteError(f"{place}: not valid TOML: {error}") from error
    if isinstance(version := table.get("format"), int) and version > SITE_FORMAT:
        raise SiteError(f"{place}: format {version} is newer than this release's {SITE_FORMAT}; upgrade Flareledger")
    try:
        site = Site.model_validate(table)
        check_site(site)
    except ValidationError as error:
        raise SiteError("\n".join(f"{place}: {explained(fault)}" for fault in error.errors())) from error
    except SiteError as error:
        raise SiteError(f"{place}: {error}") from error
    return with_journal(site, ())
