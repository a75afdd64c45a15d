"""A flare's exhaust flow, from the gas that it burns and the oxygen left over: the flaring tool v01, steps 1 to 3."""

import polars as pl

# kg/kmol
MM_CH4, MM_CO2, MM_O2, MM_N2 = 16.04, 44.01, 32.00, 28.02
AM_C, AM_H, AM_O, AM_N = 12.00, 1.01, 16.00, 14.01
MOLAR_VOLUME_NM3_PER_KMOL = 22.414
GAS_CONSTANT_PA_M3_PER_KMOL_K = 8314.472
AIR_O2 = 0.21
AIR_N2_PER_O2 = (1 - AIR_O2) / AIR_O2


def exhaust_flow_nm3h(
    flow_nm3h: pl.Expr, fv_ch4: pl.Expr, fv_co2: pl.Expr, fv_o2: pl.Expr, exhaust_o2: pl.Expr
) -> pl.Expr:
    """TV: dry exhaust at normal conditions. Fractions are by volume, from 0 to 1; the rest of the gas is nitrogen."""
    fv_n2 = (1 - fv_ch4 - fv_co2 - fv_o2).clip(lower_bound=0)

    # Step 1: the gas's molar mass, and its mass flow in kg/h.
    mm = fv_ch4 * MM_CH4 + fv_co2 * MM_CO2 + fv_o2 * MM_O2 + fv_n2 * MM_N2
    fm_kg_h = flow_nm3h * 101_325 * mm / (GAS_CONSTANT_PA_M3_PER_KMOL_K * 273.15)

    # Step 2: each element's share of the mass.
    fm_c = (fv_ch4 + fv_co2) * AM_C / mm
    fm_h = 4 * fv_ch4 * AM_H / mm
    fm_o = 2 * (fv_co2 + fv_o2) * AM_O / mm
    fm_n = 2 * fv_n2 * AM_N / mm

    # Step 3, in kmol for each kg of gas. The tool prints 200 AM_N; only 2 AM_N closes the oxygen balance.
    n_co2 = fm_c / AM_C
    n_n2_of_gas = fm_n / (2 * AM_N)
    n_o2_burnt = fm_c / AM_C + fm_h / (4 * AM_H) - fm_o / (2 * AM_O)
    n_o2_left = exhaust_o2 / (1 - exhaust_o2 / AIR_O2) * (n_co2 + n_n2_of_gas + AIR_N2_PER_O2 * n_o2_burnt)
    n_n2_of_air = AIR_N2_PER_O2 * (n_o2_burnt + n_o2_left)
    return fm_kg_h * MOLAR_VOLUME_NM3_PER_KMOL * (n_co2 + n_o2_left + n_n2_of_gas + n_n2_of_air)


HAS_EXHAUST_VALUES = (
    pl.col("is_recorded")
    & (pl.col("flow_nm3h") > 0)
    & pl.all_horizontal(pl.col("exhaust_o2_pct", "exhaust_ch4_ppm").is_not_null())
)

NEEDS_EXHAUST = (("exhaust_o2_pct",), ("exhaust_ch4_ppm",))

# Steps 4 and 5: methane out of the flare and into it. The density cancels in step 6, so volumes serve.
CH4_OUT_NM3H = (
    exhaust_flow_nm3h(
        pl.col("flow_nm3h"),
        pl.col("ch4_pct") / 100,
        pl.col("co2_pct").fill_null(0) / 100,
        pl.col("o2_pct").fill_null(0) / 100,
        pl.col("exhaust_o2_pct") / 100,
    )
    * pl.col("exhaust_ch4_ppm")
    / 1e6
)
CH4_IN_NM3H = pl.col("flow_nm3h") * pl.col("ch4_pct") / 100
