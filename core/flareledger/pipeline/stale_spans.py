"""Where a site's stored hours may not be those that its settings now give."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from flareledger.accounting.settings.fingerprint import Fingerprints, spans_that_differ
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import DAY_US, END_OF_TIME_US, HOUR_US
from flareledger.pipeline.affected_hours import merged_spans, spans_of, windows_of
from flareledger.pipeline.recompute import chunks_of
from flareledger.store.base import Store
from flareledger.store.tables import HOUR_FINGERPRINTS, RESTATED, Span, spans_of_sites

Version = Mapping[str, Fingerprints]  # of a site, by device
UNDER_WAY = ""


def restated_digests(store: Store, site_ids: Sequence[str]) -> dict[str, str]:
    return dict(store.get(RESTATED, spans_of_sites(site_ids))["site", "digest"].iter_rows())


def put_digests(store: Store, digests: Mapping[str, str]) -> None:
    rows = [(site_id, 0, digest) for site_id, digest in digests.items()]
    with store.transaction():
        store.put(RESTATED, pl.DataFrame(rows, RESTATED.schema, orient="row"))


def _not_vouched_for(store: Store, fleet: Fleet, chunk: Span) -> list[Span]:
    """Hours with a wrong fingerprint, and time without an hour: other settings may give one there."""
    stored = fleet.with_numbers(store.get(HOUR_FINGERPRINTS, [chunk]))
    is_right = pl.col("fingerprint") == fleet.fingerprint
    right_us = stored.filter(is_right, pl.col("hour_count") > 0)["hour_start_us"].to_list()
    gaps_us = zip([chunk.start_us, *(us + HOUR_US for us in right_us)], [*right_us, chunk.end_us], strict=True)
    spans = [Span(chunk.tags, start_us, end_us) for start_us, end_us in gaps_us if start_us < end_us]
    spans += [Span(chunk.tags, us, us + HOUR_US) for us in stored.filter(~is_right)["hour_start_us"]]
    return spans_of(merged_spans(windows_of(spans, fleet), HOUR_US // 2), fleet)


def stale_spans(store: Store, fleet: Fleet, site_id: str, earlier: Sequence[Version] | None) -> Iterator[list[Span]]:
    """As much at a time as is computed at once. `earlier` are all that its hours can have been computed under."""
    for device, fingerprints in fleet.settings[site_id].fingerprints.items():
        tags = (site_id, device)
        if earlier is None or any(device not in version for version in earlier):
            found: Iterator[list[Span]] = (
                _not_vouched_for(store, fleet, chunk) for chunk in chunks_of(store, fleet, Span(tags))
            )
        else:
            spans = [Span(tags, *us) for version in earlier for us in spans_that_differ(version[device], fingerprints)]
            found = _by_chunk(store, fleet, windows_of(spans, fleet))
        yield from filter(None, found)


def _by_chunk(store: Store, fleet: Fleet, windows: pl.DataFrame) -> Iterator[list[Span]]:
    spans = sorted(spans_of(windows, fleet))
    for near in spans_of(merged_spans(windows, 30 * DAY_US), fleet):
        for tags, start_us, end_us in chunks_of(store, fleet, near._replace(end_us=min(near.end_us, END_OF_TIME_US))):
            parts = (Span(tags, max(start_us, span.start_us), min(end_us, span.end_us)) for span in spans)
            yield [part for part in parts if part.start_us < part.end_us]
