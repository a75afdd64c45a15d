"""What one device's instruments gave in a span, as pieces of time: one for each value, or for each bucket of many."""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from flareledger.accounting.basics.device_history import Stage
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.holds import holds_of, with_place
from flareledger.accounting.signals.instruments import timing_of
from flareledger.accounting.signals.valid_ranges import (
    EXHAUST_O2_BELOW_PCT,
    LARGEST_VALUE,
    MOST_OF_RATING,
    VALID_RANGES,
)
from flareledger.common.instants import HOUR_US, MINUTE_US
from flareledger.pipeline.affected_hours import readings_in, windows_of
from flareledger.schema.reading import FIELDS, FLAG_FIELDS, RATE_FIELDS, merge
from flareledger.site.device import Device
from flareledger.store.base import ReadingSource, Store, ValidRanges
from flareledger.store.tables import RESENT, Span
from flareledger.store.withdrawn import touching

# `lowest` and `highest` are null where no value was good. `held_us` is the time that values, good or not, stand for.
PIECES = pl.Schema(
    {
        "field": pl.String(),
        **dict.fromkeys(("start_us", "end_us", "held_us"), pl.Int64()),
        **dict.fromkeys(("lowest", "highest"), pl.Float64()),
        **dict.fromkeys(("has_faults", "is_bucket"), pl.Boolean()),
    }
)
_START_US, _END_US = pl.col("start_us"), pl.col("end_us")


class _SomeFields(ReadingSource):
    """A year of a flag that is logged on change must not bring a year of everything else with it."""

    def __init__(self, store: Store, fields: Sequence[str]) -> None:
        self._store, self._fields = store, fields

    def readings(self, spans: Sequence[Span]) -> pl.DataFrame:
        return self._store.signals(self._fields, spans)

    def nearest(self, field: str, spans: Sequence[Span], *, last: bool) -> pl.DataFrame:
        return self._store.nearest(field, spans, last=last)

    def resent(self, spans: Sequence[Span]) -> pl.DataFrame:
        return self._store.resent(spans)


def valid_ranges(device: Device) -> ValidRanges:
    """`valid_value`, as ranges that a store can apply. An amount is judged as if it had come on time."""
    most_kwh = LARGEST_VALUE
    if device.rated_output_kw:
        most_kwh = MOST_OF_RATING * device.rated_output_kw * timing_of(device, "energy_kwh").usual_us / HOUR_US
    return {
        **VALID_RANGES,
        **dict.fromkeys(FLAG_FIELDS, (0, 1)),
        **dict.fromkeys(RATE_FIELDS, (-sys.float_info.max, LARGEST_VALUE)),
        "flow_nm3h": (-sys.float_info.max, device.meter_max_nm3h or LARGEST_VALUE),
        "exhaust_o2_pct": (0, math.nextafter(EXHAUST_O2_BELOW_PCT, 0)),
        "energy_kwh": (-LARGEST_VALUE if device.role == "generated" else 0, most_kwh * (1 + 1e-9)),
    }


def within(pieces: pl.DataFrame, start_us: int, end_us: int) -> pl.DataFrame:
    cut = pieces.with_columns(_START_US.clip(lower_bound=start_us), _END_US.clip(upper_bound=end_us))
    return cut.filter(_START_US < _END_US)


def stages_within(fleet: Fleet, site_id: str, start_us: int, end_us: int) -> list[Stage]:
    stages = (
        each._replace(start_us=max(each.start_us, start_us), end_us=min(each.end_us, end_us))
        for each in fleet.settings[site_id].stages
    )
    return [each for each in stages if each.start_us < each.end_us]


def held_values(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """One device's numbered readings as pieces, held and judged by the very code that computes the hours."""
    found = [PIECES.to_frame()]
    for fields, rows in holds_of(with_place(merge(readings), fleet.dated), fleet.dated):
        values = rows.select(pl.col(fields).cast(pl.Float64), start_us="stamp_us", end_us="until_us")
        found.append(
            values.unpivot(fields, index=["start_us", "end_us"], variable_name="field", value_name="lowest")
            .with_columns(
                highest="lowest", held_us=_END_US - _START_US, has_faults=pl.col("lowest").is_null(), is_bucket=False
            )
            .select(PIECES.names())
        )
    return pl.concat(found)


def _each_value(store: Store, fleet: Fleet, span: Span, fields: Sequence[str], now_us: int) -> pl.DataFrame:
    reach_us = fleet.setting("longest_us")
    window = windows_of([span], fleet).with_columns(_START_US - reach_us, _END_US + reach_us)
    readings = readings_in(store if len(fields) == len(FIELDS) else _SomeFields(store, fields), window, fleet)
    held = held_values(readings, fleet).filter(pl.col("field").is_in(fields))
    # A value may hold for days to come, but nothing is known of that time yet.
    known_until_us = pl.when(now_us > _START_US).then(now_us).otherwise(_START_US + MINUTE_US)
    return within(held.with_columns(_END_US.clip(upper_bound=known_until_us)), *span[1:])


def _each_bucket(store: Store, span: Span, device: Device, fields: Sequence[str], bucket_us: int) -> pl.DataFrame:
    valid, field = valid_ranges(device), pl.col("field")
    usual_us = field.replace_strict({it: timing_of(device, it).usual_us for it in fields}, return_dtype=pl.Int64)
    values = pl.col("lowest", "highest")
    buckets = store.extremes(span, bucket_us, {it: valid[it] for it in fields}).with_columns(
        pl.when(field.is_in(RATE_FIELDS)).then(values.clip(lower_bound=0)).otherwise(values),
        start_us="bucket_start_us",
        end_us=pl.col("bucket_start_us") + bucket_us,
        held_us=(pl.col("good_count") + 1) * usual_us,  # the value from before the bucket holds into it
        is_bucket=True,
    )
    return within(buckets.select(PIECES.names()), *span[1:])


def _thinned(
    store: Store, fleet: Fleet, span: Span, device: Device, fields: Sequence[str], bucket_us: int, now_us: int
) -> Iterator[pl.DataFrame]:
    """The store thins what no withdrawal covers. Inside one, only values that were sent again count."""
    withdrawals = touching(fleet.withdrawals, [span])
    edges_us = sorted({*span[1:], *(us for each in withdrawals.values() for us in each[1:])})
    for part in (Span(span.tags, *times_us) for times_us in pairwise(edges_us)):
        covering = [each for each in withdrawals if each.start_us <= part.start_us < each.end_us]
        withdrawn = [field for field in fields if any(field in each.fields for each in covering)]
        if standing := [field for field in fields if field not in withdrawn]:
            yield _each_bucket(store, part, device, standing, bucket_us)
        marks = [part._replace(tags=(*span.tags, each.id)) for each in covering]
        if withdrawn and len(firsts := store.edge(RESENT, marks, last=False)):
            last_us = max(store.edge(RESENT, marks, last=True)["time_us"])
            resent = Span(span.tags, min(firsts["time_us"]), min(last_us + bucket_us, part.end_us))
            yield _each_value(store, fleet, resent, withdrawn, now_us)


def pieces_of(store: Store, fleet: Fleet, span: Span, bucket_us: int, now_us: int) -> pl.DataFrame:
    """`PIECES`, without withdrawn values. None reaches from one stage of the site into the next."""
    (site_id, name), found = span.tags, [PIECES.to_frame()]
    for stage in stages_within(fleet, site_id, *span[1:]):
        device, part = stage.plant[name].device, Span(span.tags, stage.start_us, stage.end_us)
        timings = {field: timing_of(device, field) for field in FIELDS}
        dense = [field for field, it in timings.items() if not it.is_on_change and 2 * it.usual_us < bucket_us]
        if sparse := [field for field in FIELDS if field not in dense]:
            found.append(_each_value(store, fleet, part, sparse, now_us))
        if dense:
            found += _thinned(store, fleet, part, device, dense, bucket_us, now_us)
    return pl.concat(found)
