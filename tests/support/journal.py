import base64

from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.instants import MINUTE_US, rfc3339
from flareledger.journal.parse import parse_entry
from support.build import T0

CERTIFICATE = b"<script>alert(1)</script> simulated certificate"
ATTACHED = [{"name": "cert é.html", "content_base64": base64.b64encode(CERTIFICATE).decode()}]


def span(first_min, end_min, device="flare", **more):
    """The keys of a withdrawal or an exclusion, in minutes after the start."""
    start, end = (rfc3339(T0 + round(minute * MINUTE_US)) for minute in (first_min, end_min))
    return {"device": device, "start": start, "end": end, "reason": "Wrong unit", **more}


def entered(site, *tables):
    return with_journal(site, [parse_entry({"id": f"e{no}", **table}) for no, table in enumerate(tables)])
