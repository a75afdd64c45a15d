"""Whether stored hours were computed under the site file and the journal as they now stand."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from flareledger.accounting.settings.fingerprint import fingerprint_at
from flareledger.accounting.settings.fleet import Fleet
from flareledger.store.base import HourSource
from flareledger.store.tables import Span


def is_stale(source: HourSource, fleet: Fleet, spans: Sequence[Span], totals: pl.DataFrame | None = None) -> bool:
    """Each span names the same site. Their `totals` save a query, where no fingerprint changes inside them."""
    if not spans:
        return False
    fingerprints = fleet.settings[spans[0].tags[0]].fingerprints
    edges_us = sorted({from_us for own in fingerprints.values() for from_us, _ in own})

    def any_differs(asked: Sequence[Span], found: pl.DataFrame) -> bool:
        return any(
            not lowest == highest == fingerprint_at(fingerprints[device], asked[no].start_us)
            for no, device, lowest, highest in found[
                "span_no", "device", "lowest_fingerprint", "highest_fingerprint"
            ].rows()
            if device in fingerprints
        )

    parts, whole = list[Span](), list[int]()
    for no, (tags, start_us, end_us) in enumerate(spans):
        if (inside_us := [us for us in edges_us if start_us < us < end_us]) or totals is None:
            parts += [Span(tags, *part_us) for part_us in pairwise([start_us, *inside_us, end_us])]
        else:
            whole.append(no)
    if totals is not None and any_differs(spans, totals.filter(pl.col("span_no").is_in(whole))):
        return True
    return bool(parts) and any_differs(parts, source.totals(parts))
