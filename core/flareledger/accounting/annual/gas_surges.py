"""Hours in which a plant burnt far more methane than usual. Devices take turns, so all are added."""

import polars as pl

from flareledger.common.instants import DAY_US

SURGE_ABOVE_TIMES = 4
_IDLE_BELOW_T = 0.018  # an hour of 50 Nm³ of landfill gas
_USUAL_WITHIN_US = 15 * DAY_US  # a well field grows, so each hour is held against its own month

SURGES = pl.Schema(
    {
        "hour_start_us": pl.Int64(),
        "device": pl.String(),  # the one that took most
        **dict.fromkeys(("ch4_fed_t", "usual_t", "excess_t"), pl.Float64()),
    }
)


def gas_surges(hours: pl.DataFrame) -> pl.DataFrame:
    """`hours` are those of the flares and gas users, with `ch4_fed_t` and `ch4_destroyed_t`."""
    fed_t, usual_t = pl.col("ch4_fed_t"), pl.col("usual_t")
    plant = (
        hours.filter(fed_t > 0)
        .sort("hour_start_us", "ch4_fed_t", "device")
        .group_by("hour_start_us", maintain_order=True)
        .agg(pl.last("device"), pl.sum("ch4_fed_t", "ch4_destroyed_t"))
    )
    usual = fed_t.median().rolling("hour_start_us", period=f"{2 * _USUAL_WITHIN_US}i", offset=f"-{_USUAL_WITHIN_US}i")
    return (
        plant.with_columns(usual_t=usual)
        .filter(usual_t >= _IDLE_BELOW_T, fed_t > SURGE_ABOVE_TIMES * usual_t)
        .with_columns(excess_t=pl.col("ch4_destroyed_t") * (1 - usual_t / fed_t))
        .select(SURGES.names())
    )
