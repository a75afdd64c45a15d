"""A device's hour, as it is computed and stored. No field is ever null: InfluxDB would keep the old value."""

import polars as pl

# Methane that a fault let escape, by the rule that shows the fault. The rest of what escapes is a good flare's slip.
LOSS_BY_RULE = {
    "cold": "lost_cold_t",
    "no-flame": "lost_no_flame_t",
    "out-of-spec": "lost_out_of_spec_t",
    "running": "lost_not_running_t",
}

# What may be added up over hours. `hour_count` is 1, or 0 on a void hour: one that a change of settings removed.
SUMMED = (
    "hour_count",
    "recorded_min",
    "lfg_nm3",
    "ch4_fed_t",
    "ch4_destroyed_t",
    "pe_flare_tco2e",
    "above_700c_min",
    "energy_kwh",
    "energy_min",
    "heat_gj",
    "heat_min",
    *LOSS_BY_RULE.values(),
)

HOUR_KEY = ("site", "device", "hour_start_us")
HOURS = pl.Schema(
    {
        "site": pl.String(),
        "device": pl.String(),
        "hour_start_us": pl.Int64(),
        "rule": pl.String(),
        "efficiency": pl.Float64(),
        "fingerprint": pl.Int64(),
        "last_reading_us": pl.Int64(),
        **dict.fromkeys(SUMMED, pl.Float64()),
    }
)


def voided(hours: pl.DataFrame) -> pl.DataFrame:
    """Hours are overwritten, never deleted: one write is atomic in every store, a delete and a write are not."""
    return hours.with_columns(
        *(pl.lit(0.0).alias(name) for name in (*SUMMED, "efficiency")),
        rule=pl.lit("void"),
        last_reading_us=pl.lit(0, pl.Int64),
    )
