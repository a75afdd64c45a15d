"""From readings to each device's hours."""

import polars as pl

from flareledger.accounting.fleet import Fleet
from flareledger.accounting.gwp import gwp_of
from flareledger.accounting.held_time import minutes_when, stretches, sum_when
from flareledger.accounting.hour_rule import HourRule
from flareledger.accounting.methane import with_methane_fed, with_normal_flow
from flareledger.accounting.validity import valid_values
from flareledger.hour import HOURS, LOSS_BY_RULE
from flareledger.instants import in_zone
from flareledger.site.device import FLARES

# The flaring tool asks for time above this to be explained. It changes no figure.
OVERHEATED_ABOVE_C = 700

_GAS_SETTINGS = ("wet_flow_dry_ch4", "meter_max_nm3h", "temp_low_c", "temp_high_c", "flow_low_nm3h", "flow_high_nm3h")

# An amount is not held: it counts whole in the hour of its stamp.
_IN_HOUR_OF_STAMP = pl.col("start_us") == pl.col("time_us")
_SUMS = {
    "last_reading_us": pl.col("time_us").max(),
    "recorded_min": minutes_when(pl.col("lfg_nm3").is_not_null()),
    "lfg_nm3": pl.col("lfg_nm3").sum(),
    "ch4_fed_t": pl.col("fed_t").sum(),
    "above_700c_min": minutes_when(pl.col("flare_temp_c") > OVERHEATED_ABOVE_C),
    "energy_kwh": sum_when(_IN_HOUR_OF_STAMP, pl.col("energy_kwh")),
    "energy_min": minutes_when(pl.col("energy_kwh").is_not_null()),
    "heat_gj": sum_when(_IN_HOUR_OF_STAMP, pl.col("heat_gj")),
    "heat_min": minutes_when(pl.col("heat_gj").is_not_null()),
}


def compute_hours(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Every hour in which a reading holds. `readings` are numbered, merged and sorted, as `reading.merge` gives."""
    if readings.is_empty():
        return HOURS.to_frame()
    held = stretches(readings.with_columns(map(fleet.setting, ("interval_us", "zone_no", "rule_no"))), fleet.zones)
    by_rule = held.partition_by("rule_no", as_dict=True)
    hours = pl.concat([_apply(fleet.rules[rule_no], part, fleet) for (rule_no,), part in by_rule.items()])
    return (
        hours.with_columns(map(fleet.setting, ("site", "device", "kind", "zone_no", "fingerprint")))
        .pipe(_with_gwp, fleet)
        .pipe(_with_methane_destroyed)
        .sort("device_no", "hour_start_us")
        .select(pl.col(name).cast(dtype) for name, dtype in HOURS.items())
    )


def _apply(rule: HourRule, held: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    return (
        held.with_columns(map(fleet.setting, _GAS_SETTINGS))
        .lazy()
        .pipe(valid_values)
        .pipe(with_normal_flow)
        .pipe(with_methane_fed)
        .group_by("device_no", "hour_start_us")
        .agg(**_SUMS, **rule.sums)
        .select("device_no", "hour_start_us", *_SUMS, rule=rule.name, efficiency=rule.efficiency.cast(pl.Float64))
        .collect()
    )


def _with_gwp(hours: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    dated = pl.concat(
        part.with_columns(year=in_zone(pl.col("hour_start_us"), fleet.zones[zone_no]).dt.year())
        for (zone_no,), part in hours.partition_by("zone_no", as_dict=True).items()
    )
    site_years = dated.select("site", "year").unique()
    gwps = [gwp_of(fleet.sites[site], year) for site, year in site_years.iter_rows()]
    return dated.join(site_years.with_columns(gwp=pl.Series(gwps)), on=["site", "year"])


def _with_methane_destroyed(hours: pl.DataFrame) -> pl.DataFrame:
    """ACM0001 v11, equations 9 to 12, with PE_flare from step 7 of the flaring tool."""
    destroyed_t = pl.col("ch4_fed_t") * pl.col("efficiency")
    escaped_t = pl.col("ch4_fed_t") - destroyed_t
    return hours.with_columns(
        *(pl.when(pl.col("rule") == rule).then(escaped_t).otherwise(0).alias(to) for rule, to in LOSS_BY_RULE.items()),
        ch4_destroyed_t=destroyed_t,
        pe_flare_tco2e=pl.when(pl.col("kind").is_in(FLARES)).then(escaped_t * pl.col("gwp")).otherwise(0),
        recorded_min=pl.when(pl.col("kind") == "electricity-meter").then("energy_min").otherwise("recorded_min"),
        hour_count=1,
    )
