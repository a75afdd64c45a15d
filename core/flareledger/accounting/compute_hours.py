"""From readings to each device's hours."""

from collections.abc import Iterator

import polars as pl

from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.efficiency.methane_destroyed import HOUR, methane_destroyed
from flareledger.accounting.settings.fleet import Fleet, Plan
from flareledger.accounting.signals.dated_settings import with_timeline
from flareledger.accounting.signals.stretches import stretches
from flareledger.common.instants import in_zone
from flareledger.schema.hour import ADDED_IN_FORMAT_2, HOURS, NOT_STEADY, STEADY_FIELDS
from flareledger.schema.reading import measured_only, with_every_field

_GAS_SETTINGS = (
    "is_flare", "wet_flow_dry_ch4", "meter_max_nm3h", "temp_low_c", "temp_high_c", "flow_low_nm3h", "flow_high_nm3h"
)  # fmt: skip


def compute_hours(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Every hour in which a reading holds. `readings` are numbered, merged and sorted, as `reading.merge` gives."""
    return hours_with_inputs(readings, fleet).select(HOURS.names())


def hours_with_inputs(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The same, with the sums that each hour's rule was given."""
    if readings.is_empty():
        return HOURS.to_frame()
    parts = [
        methane_destroyed(plan.rule, held, controlled=plan.controlled) for plan, held in held_time(readings, fleet)
    ]
    is_steady = pl.any_horizontal(pl.col(f"steady_{field}") != NOT_STEADY for field in STEADY_FIELDS)
    # PE_flare: step 7 of the flaring tool.
    pe_flare_tco2e = (pl.col("ch4_fed_t") - pl.col("ch4_destroyed_t")) * pl.col("gwp")
    return (
        pl.concat(parts, how="diagonal_relaxed")
        .with_columns(map(fleet.setting, ("site", "device", "kind", "is_flare", "zone_no", "fingerprint")))
        .pipe(_with_gwp, fleet)
        .with_columns(
            pe_flare_tco2e=pl.when("is_flare").then(pe_flare_tco2e).otherwise(0),
            recorded_min=pl.when(pl.col("kind") == "electricity-meter").then("energy_min").otherwise("recorded_min"),
            hour_count=1,
            **{name: pl.lit(value) for name, value in ADDED_IN_FORMAT_2.items()},
            steady_count=is_steady,
        )
        .sort(HOUR)
        .cast(HOURS)
    )


def held_time(readings: pl.DataFrame, fleet: Fleet) -> Iterator[tuple[Plan, pl.DataFrame]]:
    """The stretches of the devices that share a plan, with their settings."""
    settings = map(fleet.setting, ("interval_us", "zone_no", "plan_no"))
    held = stretches(measured_only(readings).with_columns(settings), fleet.zones)
    by_plan = held.partition_by("plan_no", as_dict=True) if len(fleet.plans) > 1 else {(0,): held}
    for (plan_no,), part in by_plan.items():
        plan, part = (
            fleet.plans[plan_no],
            with_every_field(part.rechunk()).with_columns(map(fleet.setting, _GAS_SETTINGS)),
        )
        yield plan, with_timeline(part, fleet.timeline) if plan.controlled or plan.rule.dated else part


def _with_gwp(hours: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    dated = pl.concat(
        part.with_columns(year=in_zone(pl.col("hour_start_us"), fleet.zones[zone_no]).dt.year())
        for (zone_no,), part in hours.partition_by("zone_no", as_dict=True).items()
    )
    site_years = dated.select("site", "year").unique()
    gwps = [gwp_of(fleet.sites[site], year).value for site, year in site_years.iter_rows()]
    return dated.join(site_years.with_columns(gwp=pl.Series(gwps)), on=["site", "year"])
