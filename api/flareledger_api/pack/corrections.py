"""The values that later ones replaced, for a pack."""

import polars as pl

from flareledger.ledger.correction_listing import correction_rows
from flareledger.proof.monitoring_period import MonitoringPeriod
from flareledger.schema.reading import FIELDS_AND_MARKS, with_good_values_unmarked
from flareledger.store.base import Store
from flareledger.store.correction_log import corrections_in
from flareledger.store.tables import CORRECTIONS, Span


def logged_in(store: Store, period: MonitoringPeriod, until_us: int) -> pl.DataFrame:
    site, spans = period.site, period.spans_needed_us(until_us)
    asked = [Span((site.id, device), *span) for device in site.devices for span in spans]
    return correction_rows(corrections_in(store, asked))


def found_among(readings: pl.DataFrame, period: MonitoringPeriod, until_us: int) -> pl.DataFrame:
    """Files keep no log, so their corrections are the rows that disagree with earlier ones."""
    key, spans = ["site", "device", "time_us"], period.spans_needed_us(until_us)
    needed = pl.any_horizontal(False, *(pl.col("time_us").is_between(*span, closed="left") for span in spans))
    replaced = (
        readings.filter(needed & (pl.len().over("device", "time_us") > 1))
        .pipe(with_good_values_unmarked, key)
        .with_columns(pl.col(FIELDS_AND_MARKS).cast(pl.Float64))
        .unpivot(FIELDS_AND_MARKS, index=key, variable_name="field_name", value_name="new_value")
        .drop_nulls("new_value")
        .with_columns(old_value=pl.col("new_value").shift().over(*key, "field_name"))
        .filter(pl.col("old_value") != pl.col("new_value"))
        .with_columns(revision=pl.int_range(pl.len()).cast(pl.String))
    )
    rows = correction_rows(pl.concat([CORRECTIONS.schema.to_frame(), replaced], how="diagonal"))
    return rows.with_columns(origin=pl.lit("a later row of the files"))
