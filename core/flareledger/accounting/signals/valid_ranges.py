"""Valid ranges. A value outside its range counts as missing, that field alone."""

import polars as pl

# Ends included.
VALID_RANGES = {
    "ch4_pct": (0, 100),
    "co2_pct": (0, 100),
    "o2_pct": (0, 100),
    "flare_temp_c": (-60, 1800),
    "gas_temp_c": (-60, 200),
    "gas_pressure_kpa": (40, 10_000),
    "exhaust_ch4_ppm": (0, 1_000_000),
}
AIR_O2_PCT = 21
# No plant comes within a millionth of this. It keeps an absurd number from overflowing a sum.
LARGEST_VALUE = 1e15


def valid_flow(flow: pl.Expr) -> pl.Expr:
    """Up to the meter's range, where the device gives one. A negative flow counts as 0."""
    return pl.when(flow <= pl.col("meter_max_nm3h").fill_null(LARGEST_VALUE)).then(flow.clip(lower_bound=0))


def valid_values(readings: pl.LazyFrame) -> pl.LazyFrame:
    ranges = {**VALID_RANGES, "energy_kwh": (0, LARGEST_VALUE), "heat_gj": (0, LARGEST_VALUE)}
    return readings.with_columns(
        *(pl.when(pl.col(field).is_between(low, high)).then(field) for field, (low, high) in ranges.items()),
        pl.when(pl.col("exhaust_o2_pct").is_between(0, AIR_O2_PCT, closed="left")).then("exhaust_o2_pct"),
        flow_nm3h=valid_flow(pl.col("flow_nm3h")),
        flow_m3h=valid_flow(pl.col("flow_m3h")),
    )
