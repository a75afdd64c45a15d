"""What one gateway's flood of bad lines does to the other sites of its worker."""

import itertools
import signal
import time

from flareledger.common.instants import HOUR_US
from flareledger.store.tables import HOURS, REJECTS, Span
from flareledger_ingest.batches import Batch
from flareledger_ingest.kafka_publisher import KafkaPublisher
from flareledger_stream.partitions import home_partition
from infra.servers.process import wait_until
from measure import percentile, tell
from rig import Rig, fresh_name
from workload import START_US, flare_sites, readings_of

_READING = '{"site":"site-0000","device":"flare-0","time":"2013-03-04T00:00:00+00:00","flow_nm3h":NO,"ch4_pct":50}'
KINDS = {
    "not JSON": "{oops NO",
    "a misspelt field": _READING.replace("ch4_pct", "ch4"),
    "unknown devices": _READING.replace("flare-0", "new-NO"),
    "a clock never set": _READING.replace("2013", "1970"),
}
MESSAGES, LINES = 3000, 1000


def flood(rig: Rig) -> None:
    """The flood is all in Kafka at once, so it arrives as fast as the worker can take it."""
    sites, topic, database = rig.folder / fresh_name(), rig.topic(), fresh_name()
    fleet, store = flare_sites(sites, 10), rig.store(database)
    placement = {site: home_partition(site, topic.partitions) for site in fleet.sites}
    flooder = placement.pop("site-0000")
    beside, elsewhere = (
        next(site for site in placement if (placement[site] == flooder) == same) for same in (True, False)
    )
    worker, starts_us = rig.flareledger("worker", sites, topic, database), itertools.count(START_US, 2 * HOUR_US)

    def send(site: str) -> Span:
        publisher.send_readings(readings_of(fleet, 1, start_us := next(starts_us)).filter(site=site))
        return Span((site,), start_us)

    def wait_s(site: str) -> float:
        span, sent_s = send(site), time.perf_counter()
        wait_until(lambda: len(store.get(HOURS, [span])), "the reading", every_s=0.05)
        return time.perf_counter() - sent_s

    with KafkaPublisher(topic) as publisher:
        tell("A reading's wait, with no flood", f"{percentile([wait_s(elsewhere) for _ in range(9)], 50):.2f} s")
        for kind, line in KINDS.items():
            lines = "\n".join(line.replace("NO", str(no)) for no in range(LINES)).encode()
            worker.signal(signal.SIGSTOP)
            publisher.send([Batch("site-0000", lines, 0)] * MESSAGES)
            last, waits_s, started_s = send(beside), [], time.perf_counter()
            worker.signal(signal.SIGCONT)
            while store.get(HOURS, [last]).is_empty():
                waits_s.append(wait_s(elsewhere))
            rate = MESSAGES * LINES / (time.perf_counter() - started_s)
            others = f"other partitions wait {percentile(waits_s, 50):.2f} s, at most {max(waits_s):.2f} s"
            tell(f"  Beside {MESSAGES * LINES:,} lines: {kind}", f"{others}; {rate:,.0f} set aside a second")
    assert store.get(REJECTS, [Span()])["waiting_count"].sum() == len(KINDS) * MESSAGES * LINES
