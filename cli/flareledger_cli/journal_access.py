"""One site's journal, on a server or in a store."""

import getpass
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any
from urllib.parse import quote, urlencode

import click

from flareledger.common.clock import now_us
from flareledger.common.errors import EntryError
from flareledger.journal.drafts import Draft
from flareledger.journal.entry import Attachment
from flareledger.pipeline.adding import JournalWriter
from flareledger.pipeline.register import Register
from flareledger.pipeline.restating import Restater
from flareledger.proof.journal_replies import AddedEntry, DryRun, added_entries, chosen_entries, dry_run
from flareledger.site_files.folder import SiteFolder
from flareledger.store.tables import Span
from flareledger_cli import options
from flareledger_cli.wiring import Settings, attachments_of, chosen_sites, journal_key_of, kafka_settings, open_store
from flareledger_ingest.server_client import ServerClient, json_of


class OnServer:
    def __init__(self, server: ServerClient, site_id: str) -> None:
        self._server, self._path = server, f"/v1/sites/{quote(site_id, safe='')}"

    def _post(self, drafts: Sequence[Draft], query: str = "") -> Any:
        body = json.dumps([each.as_request() for each in drafts]).encode()
        reply = self._server.request("POST", f"{self._path}/journal{query}", body, {"Content-Type": "application/json"})
        if reply.status in (409, 422) and (detail := json_of(reply).get("detail")):
            numbered = re.match(r"entry (\d+): ", detail)
            place = drafts[int(numbered[1]) - 1].place if numbered else drafts[0].place * (len(drafts) == 1)
            raise EntryError(": ".join(filter(None, (place, detail[numbered.end() if numbered else 0 :]))))
        if reply.status not in (200, 201, 202) or "json" not in reply.headers.get("content-type", ""):
            raise self._server.refusal(reply)
        return reply.json()

    def add(self, drafts: Sequence[Draft]) -> list[AddedEntry]:
        return [AddedEntry(**each) for each in self._post(drafts)]

    def dry_run(self, drafts: Sequence[Draft]) -> DryRun:
        return DryRun(**self._post(drafts, "?dry_run=true"))

    def entries(self, kind: str | None = None, device: str | None = None) -> Iterator[dict[str, Any]]:
        path = f"{self._path}/journal?{urlencode({key: it for key, it in (('kind', kind), ('device', device)) if it})}"
        while path:
            if "entries" not in (page := json_of(reply := self._server.request("GET", path))):
                raise self._server.refusal(reply)
            yield from page["entries"]
            path = page["next"]

    def content(self, attachment: Attachment) -> bytes:
        reply = self._server.request("GET", f"{self._path}/attachments/{attachment.sha256}")
        if hashlib.sha256(reply.data).hexdigest() != attachment.sha256:
            raise self._server.refusal(reply)
        return reply.data


class InStore:
    def __init__(self, writer: JournalWriter, site_id: str, settings: Settings) -> None:
        self._writer, self._site_id, self._settings = writer, site_id, settings
        self._register = writer.register

    def _author(self) -> str:
        try:
            author = (self._settings["author"] or getpass.getuser()).strip()
        except (KeyError, OSError):
            author = ""
        if not (author.isprintable() and 0 < len(author) <= 200):
            raise click.UsageError("say who adds this with --author NAME")
        return author

    def add(self, drafts: Sequence[Draft]) -> list[AddedEntry]:
        if self._settings["influx_url"] and not self._writer.send:
            raise click.UsageError("a fleet's entries go through Kafka to the site's worker; give --kafka, or --server")
        proposal = self._writer.add(self._site_id, drafts, self._author(), now_us())
        if not self._writer.send:  # no server need be running
            own = (self._site_id,)
            Restater(self._register, lambda _: own).catch_up()
        return added_entries(proposal, self._register.store)

    def dry_run(self, drafts: Sequence[Draft]) -> DryRun:
        proposal = self._writer.proposal(self._site_id, drafts, self._author(), now_us())
        return dry_run(proposal, self._register.store, now_us())

    def entries(self, kind: str | None = None, device: str | None = None) -> Iterator[dict[str, Any]]:
        site = self._register.fleet().sites[self._site_id]
        return chosen_entries(site, self._register.entries(site.id), kind, device, Span())

    def content(self, attachment: Attachment) -> bytes:
        return self._writer.attachments.read(attachment)


@contextmanager
def open_journal(site_id: str, settings: Settings) -> Iterator[OnServer | InStore]:
    with ExitStack() as stack:
        if settings["server"] and not options.is_typed("data", "influx_url"):
            if options.is_typed("author"):
                raise click.UsageError("on a server, the author is the token's name; leave --author out")
            server = ServerClient(settings["server"], settings["token"], settings["server_ca_file"], read_s=600)
            yield OnServer(stack.enter_context(closing(server)), site_id)
            return
        if not settings["sites"] or options.is_typed("server"):
            raise click.UsageError(
                "name either a server with --server URL, or a store: --sites with --data or --influx-url"
            )
        folder, send = SiteFolder(settings["sites"]), None
        chosen_sites(folder.fleet(), (site_id,))
        register = Register(folder, stack.enter_context(open_store(settings)))
        if settings["influx_url"] and settings.get("kafka"):
            from flareledger_ingest.kafka_publisher import KafkaPublisher

            send = stack.enter_context(KafkaPublisher(kafka_settings(settings))).send_entry
        yield InStore(
            JournalWriter(register, attachments_of(settings), send, journal_key_of(settings)), site_id, settings
        )
