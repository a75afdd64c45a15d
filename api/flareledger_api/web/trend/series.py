"""Each signal of some devices over a span, whoever has its instrument, in few enough pieces to draw."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.basics.device_history import Stage
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.instruments import Instrument, instrument_of
from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US, SECOND_US, rfc3339
from flareledger.proof.limits import Limits, limits_within
from flareledger.schema.reading import FIELDS
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import Span
from flareledger_api.web.trend.pieces import pieces_of, stages_within, within

_MOST_BUCKETS = 1500
_MOST_VALUES = 2 * _MOST_BUCKETS + 2
_BUCKETS_US = (
    *(count * unit_us for unit_us in (SECOND_US, MINUTE_US) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR_US for count in (1, 2, 3, 6, 12)),
    *(count * DAY_US for count in (1, 2, 4, 7, 14, 28, 56)),
)
_WHOLE_SHARE = 0.98  # a logger whose clock runs a little slow has missed nothing
_THREADS = 4
_START_US, _END_US = pl.col("start_us"), pl.col("end_us")


class Source(BaseModel):
    device: str = Field(description="The device that has the instrument.")
    field: str = Field(description="Differs from the signal's for a flag that comes from a threshold.")


class Series(BaseModel):
    """Columns of equal length, with a row for each piece of time, oldest first. Time between pieces is a gap."""

    device: str = Field(description="The device that uses the signal.")
    field: str = Field(description="As in a reading.")
    sources: list[Source] = Field(description="Each instrument that gave it in the span.")
    thinned: bool = Field(description="A piece is a bucket. Otherwise it is one value, for as long as that holds.")
    start_ms: list[int] = Field(description="Milliseconds since 1970 UTC.")
    end_ms: list[int] = Field(description="Not included.")
    lowest: list[float | None] = Field(description="Of the good values, or null if none was. A flag is 1 or 0.")
    highest: list[float | None] = Field(description="Likewise. Both are before exclusions and calibration.")
    faulty: list[int] = Field(description="The rows, from 0, with a value that is marked bad or is not valid.")
    incomplete: list[int] = Field(description="The other rows in which over 2 % of the bucket's time has no value.")


class Trend(BaseModel):
    start: str = Field(description="RFC 3339, in the site's zone.")
    end: str = Field(description="Not included.")
    bucket_s: int = Field(description="The length of a thinned signal's pieces.")
    series: list[Series] = Field(description="Each signal that has anything in the span. Nothing withdrawn is in it.")
    limits: dict[str, list[Limits]] = Field(description="By device, for each part of the span that is in service.")


def instruments_used(stage: Stage, device: str) -> dict[str, Instrument]:
    """By field. A device that is out of service borrows nothing, though its own instruments may still report."""
    found = {field: instrument_of(stage.plant, device, field) for field in FIELDS}
    return {field: each for field, each in found.items() if device in stage.in_service or each.device == device}


def _in_buckets(pieces: pl.DataFrame, bucket_us: int, now_us: int) -> pl.DataFrame:
    """A value that holds for long is in each bucket that it reaches."""
    no = pl.col("bucket_no")
    return (
        pieces.with_columns(bucket_no=pl.int_ranges(_START_US // bucket_us, (_END_US - 1) // bucket_us + 1))
        .explode("bucket_no")
        .with_columns(pl.max_horizontal(_START_US, no * bucket_us), pl.min_horizontal(_END_US, (no + 1) * bucket_us))
        .group_by(no)
        .agg(
            pl.col("start_us", "lowest").min(),
            pl.col("end_us", "highest").max(),
            pl.col("has_faults").any(),
            pl.min_horizontal("held_us", _END_US - _START_US).sum(),
        )
        .with_columns(is_incomplete=pl.col("held_us") < _WHOLE_SHARE * (_END_US.clip(upper_bound=now_us) - _START_US))
    )


def _series(
    device: str, field: str, parts: dict[Instrument, list[pl.DataFrame]], bucket_us: int, now_us: int
) -> Series:
    pieces = pl.concat([part for own in parts.values() for part in own])
    # The bucket in progress ends now.
    pieces = pieces.with_columns(
        end_us=pl.when(now_us > _START_US).then(_END_US.clip(upper_bound=now_us)).otherwise(_END_US)
    )
    thinned = len(pieces) > _MOST_VALUES or pieces["is_bucket"].any()
    pieces = _in_buckets(pieces, bucket_us, now_us) if thinned else pieces.with_columns(is_incomplete=False)
    pieces = pieces.sort("start_us")
    return Series(
        device=device,
        field=field,
        sources=[Source(device=each.device, field=each.field) for each in parts],
        thinned=thinned,
        start_ms=(pieces["start_us"] // 1000).to_list(),
        end_ms=(pieces["end_us"] // 1000).to_list(),
        lowest=pieces["lowest"].to_list(),
        highest=pieces["highest"].to_list(),
        faulty=pieces["has_faults"].arg_true().to_list(),
        incomplete=(pieces["is_incomplete"] & ~pieces["has_faults"]).arg_true().to_list(),
    )


def trend(
    store: Store, fleet: Fleet, site: Site, devices: Sequence[str], start_us: int, end_us: int, now_us: int
) -> Trend:
    """`fleet` has this site alone."""
    bucket_us = next(each for each in _BUCKETS_US if end_us - start_us <= each * _MOST_BUCKETS)
    uses = [
        (device, field, stage, instrument)
        for stage in stages_within(fleet, site.id, start_us, end_us)
        for device in devices
        for field, instrument in instruments_used(stage, device).items()
    ]

    def given_by(owner: str) -> dict[tuple[str, ...], pl.DataFrame]:
        pieces = pieces_of(store, fleet, Span((site.id, owner), start_us, end_us), bucket_us, now_us)
        return pieces.partition_by("field", as_dict=True)

    owners = list({instrument.device for *_, instrument in uses})
    with ThreadPoolExecutor(_THREADS, "trend") as threads:
        given = dict(zip(owners, threads.map(given_by, owners), strict=True))
    signals: dict[tuple[str, str], dict[Instrument, list[pl.DataFrame]]] = {
        (it, field): {} for it in devices for field in FIELDS
    }
    for device, field, stage, instrument in uses:
        if (pieces := given[instrument.device].get((instrument.field,))) is None:
            continue
        if instrument.above is not None:
            pieces = pieces.with_columns((pl.col("lowest", "highest") > instrument.above).cast(pl.Float64))
        if len(pieces := within(pieces, stage.start_us, stage.end_us)):
            signals[device, field].setdefault(instrument, []).append(pieces)
    return Trend(
        start=rfc3339(start_us, site.timezone),
        end=rfc3339(end_us, site.timezone),
        bucket_s=bucket_us // SECOND_US,
        series=[_series(*signal, parts, bucket_us, now_us) for signal, parts in signals.items() if parts],
        limits={device: limits_within(site, device, start_us, end_us) for device in devices},
    )
