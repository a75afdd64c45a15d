"""A device's local day. It is not stored: it is summed from the hours when it is needed."""

import polars as pl

WHOLE_DAY_MIN = 22 * 60  # of recorded time; a day on which the clocks change has 23 hours

# Each is a function and the column of an hour that it runs over.
DAILY = {
    **{name: ("sum", name) for name in ("hour_count", "ch4_destroyed_t", "paired_energy_kwh", "paired_ch4_t")},
    **{name: ("sum", name) for name in ("lfg_nm3", "energy_kwh", "heat_gj", "energy_min", "heat_min")},
    **{f"largest_{name}": ("max", name) for name in ("lfg_nm3", "energy_kwh", "heat_gj")},
    "lowest_steady_flow_nm3h": ("min", "steady_flow_nm3h"),
}
DAYS = pl.Schema({"device": pl.String(), "day_start_us": pl.Int64(), **dict.fromkeys(DAILY, pl.Float64())})
