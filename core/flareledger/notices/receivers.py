"""Who is told, and of what. An address holds a secret, so no message or log ever shows one."""

import hashlib
import logging
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import Field, ValidationError

from flareledger.common.errors import FlareledgerError
from flareledger.incidents.kinds import KINDS, Severity
from flareledger.journal.kinds import IncidentKind
from flareledger.site.section import Section, explained


class Notice(NamedTuple):
    title: str
    body: str
    tone: str = "info"  # Apprise's: info, success, warning or failure


class Routing(Section):
    sites: list[str] | None = Field(None, description="All of them, unless given.")
    severity: Severity = Field("info", description="The least that is sent at once.")
    without: list[IncidentKind] = Field([], description="Kinds that are not sent at once.")
    digest: bool = True


@dataclass(frozen=True)
class Receiver:
    id: str  # stays the same across restarts, and says nothing of the secret
    name: str
    routing: Routing
    service: Any = field(repr=False)

    def covers(self, site_id: str) -> bool:
        return self.routing.sites is None or site_id in self.routing.sites

    def wants(self, site_id: str, kind: IncidentKind) -> bool:
        ranks = get_args(Severity)
        is_grave = ranks.index(KINDS[kind].severity) <= ranks.index(self.routing.severity)
        return self.covers(site_id) and is_grave and kind not in self.routing.without

    def send(self, notice: Notice) -> bool:
        """Blocks. Apprise is told that this is plain text, so it escapes it for a service that takes markup."""
        try:
            return bool(
                self.service.notify(body=notice.body, title=notice.title, notify_type=notice.tone, body_format="text")
            )
        except Exception:  # its message could hold the address
            return False


def _of_file(path: Path) -> list[tuple[str, Routing]]:
    try:
        document = tomllib.loads(path.read_text("utf-8-sig"))
    except ValueError as error:
        raise FlareledgerError(
            f"{path}: not valid TOML in UTF-8{str(error)[str(error).rfind(' (at') :] * (' (at' in str(error))}"
        ) from None
    if not (set(document) == {"receivers"} and isinstance(document["receivers"], list)):
        raise FlareledgerError(f"{path}: it must hold only tables that begin with a line [[receivers]]")
    found = []
    for no, table in enumerate(document["receivers"], 1):
        if not (isinstance(table, dict) and isinstance(url := table.pop("url", None), str)):
            raise FlareledgerError(f"{path}: receivers[{no}] has no url")
        try:
            found.append((url, Routing.model_validate(table)))
        except ValidationError as error:
            raise FlareledgerError(f"{path}: receivers[{no}]: {explained(error.errors()[0])}") from None
    return found


def receivers_of(urls: Sequence[str], path: Path | None) -> list[Receiver]:
    if not (given := [*((url, Routing()) for url in urls), *(_of_file(path) if path else ())]):
        return []
    import apprise  # slow to import, and most commands never need it

    for name in ("apprise", "urllib3"):  # they name addresses
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    found, seen = [], Counter[str]()
    for no, (url, routing) in enumerate(given, 1):
        service = apprise.Apprise(
            asset=apprise.AppriseAsset(
                app_id="Flareledger", app_desc="Flareledger", async_mode=False, image_url_mask="", image_url_logo=""
            )
        )
        if not service.add(url) or len(service) != 1:
            raise FlareledgerError(f"receiver {no} is not an address that Apprise knows; a webhook is json://HOST/PATH")
        seen[masked := service[0].url(privacy=True).partition("?")[0]] += 1
        own_id = hashlib.sha256(f"{masked} {seen[masked]}".encode()).hexdigest()[:12]
        found.append(Receiver(own_id, f"receiver {no} ({service[0].service_name})", routing, service))
    return found
