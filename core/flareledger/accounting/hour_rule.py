"""How a device's hour gets its efficiency, and the rules of the devices that are not flares."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from flareledger.accounting.held_time import share, sum_when


@dataclass(frozen=True, eq=False)
class HourRule:
    """`sums` run over the hour's stretches. `name` and `efficiency` may use them, and `ch4_fed_t`."""

    name: pl.Expr
    efficiency: pl.Expr
    sums: Mapping[str, pl.Expr] = field(default_factory=dict)


# ACM0001 v11, equations 10 to 12, and the text above equation 8: nothing is claimed for non-operational hours.
WHILE_RUNNING = HourRule(
    sums={"fed_running_t": sum_when(pl.col("running"), pl.col("fed_t"))},
    name=pl.lit("running"),
    efficiency=share(pl.col("fed_running_t"), pl.col("ch4_fed_t")),
)

METERED = HourRule(name=pl.lit("metered"), efficiency=pl.lit(0.0))
