"""The versions of a site file, in its journal."""

import hashlib
from collections.abc import Iterable, Sequence

from flareledger.common.clock import now_us
from flareledger.common.instants import SECOND_US, to_datetime
from flareledger.journal.entry import Entry, new_id
from flareledger.journal.kinds import SiteFile
from flareledger.pipeline.register import Register

SERVER = "server"  # their author


def last_version(entries: Sequence[Entry]) -> SiteFile | None:
    return next((each for each in reversed(entries) if isinstance(each, SiteFile)), None)


def keep_versions(register: Register, texts: Iterable[tuple[str, str]]) -> None:
    """Each site's id and text, in the order in which they were taken up. One that changes nothing is left out."""
    texts, made_at = list(texts), to_datetime(now_us() // SECOND_US * SECOND_US)
    with register.store.transaction():
        register.fleet(up_to_date_for={site_id for site_id, _ in texts})
        lasts, new = {site_id: last_version(register.entries(site_id)) for site_id, _ in texts}, []
        for site_id, text in texts:
            if (last := lasts[site_id]) is None or last.text != text:
                sha256 = hashlib.sha256(text.encode()).hexdigest()
                lasts[site_id] = entry = SiteFile(
                    kind="site-file",
                    id=new_id(),
                    site=site_id,
                    author=SERVER,
                    made_at=made_at,
                    sha256=sha256,
                    text=text,
                )
                new.append(entry)
        if new:
            register.keep(new)
