"""Reading one site file, with errors that name the file, the key and the mend."""

import codecs
import tomllib
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from flareledger.accounting.settings.site_check import check_site
from flareledger.common.errors import SiteError
from flareledger.common.wording import excerpt
from flareledger.site.model import SITE_FORMAT, Site

_PLAINER = {
    "date_type": "should be a date without quotes, such as 2013-01-31",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "list_type": "should be a list, in [brackets]",
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes",
    "int_parsing": "should be a year",
    "string_type": "should be text in quotes",
}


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
        raise SiteError("\n".join(f"{place}: {_explain(fault)}" for fault in error.errors())) from error
    except SiteError as error:
        raise SiteError(f"{place}: {error}") from error
    return site


def _explain(fault: ErrorDetails) -> str:
    parts = (part for part in fault["loc"] if not str(part).startswith("["))
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).removeprefix(".")
    if fault["type"] == "missing":
        return f"{key} is missing; add it"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        rule = _PLAINER.get(fault["type"], fault["msg"].removeprefix("Input "))
        cause = f"{rule}, not {excerpt(fault['input'])}"
    return f"{key}: {cause}" if key else cause
