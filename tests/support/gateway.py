import httpx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.lines.decode import decode
from support.build import message

FAR_US = 4_000_000_000_000_000


def drain(spool, the_site):
    """What the spool would send, in order."""
    sent = b""
    while (found := spool.oldest())[0]:
        sent += b"".join(batch.lines + b"\n" for batch in found[0])
        spool.confirm(found[1])
    fleet = Fleet([the_site])
    return fleet.named(decode([message(sent)], fleet, FAR_US).readings)


def metric(port, name):
    try:
        text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False, timeout=30).text
    except httpx.TransportError:
        return None
    return next((float(line.rpartition(" ")[2]) for line in text.splitlines() if line.startswith(name + " ")), None)
