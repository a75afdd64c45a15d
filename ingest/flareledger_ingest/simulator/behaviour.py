"""How a simulated plant behaves: daily swings, flame-outs, engine trips, analyser drop-outs and outages."""

import numpy as np
import polars as pl

from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US
from flareledger.site.device import FLARES, GAS_USERS
from flareledger_ingest.simulator.chance import Integers, drift, during, episode_end_us, uniform

LONGEST_OUTAGE_MIN = 360
_KWH_PER_NM3_CH4 = 3.7  # 37 % of methane's 10 kWh
_BLOWER_KWH_PER_NM3 = 0.02
_GJ_PER_KWH = 0.0036
_GAS_C, _GAS_KPA = 30, 105
_M3_PER_NM3 = (273.15 + _GAS_C) / 273.15 * 101.325 / _GAS_KPA


def link_returns_us(site_keys: Integers, time_us: Integers) -> Integers:
    return episode_end_us(site_keys, "link", time_us, 5 * DAY_US, (20, LONGEST_OUTAGE_MIN))


def conditions(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """The gas field is the site's, so that its meters agree. Faults of the flame are each device's own."""
    site, device, time_us = (rows[name].to_numpy() for name in ("site_key", "device_key", "time_us"))
    daily = np.sin(2 * np.pi * (time_us % DAY_US / DAY_US + uniform(site, "phase")))
    weather = drift(site, "weather", time_us, 3 * DAY_US)
    values = {
        "share_nm3h": (1050 + 300 * uniform(site, "size")) * (1 + 0.06 * daily + 0.08 * weather),
        "site_ch4_pct": 50 - 1.5 * daily + 2.5 * drift(site, "quality", time_us, 2 * DAY_US),
        "noise": 2 * uniform(device, "noise", time_us) - 1,
        "heat": drift(device, "heat", time_us, 5 * HOUR_US),
        "flame_out": during(device, "flame", time_us, 3 * DAY_US, (8, 300)),
        "too_hot": during(device, "too hot", time_us, 6 * DAY_US, (10, 180)),
        "tripped": during(site, "trip", time_us, 4 * DAY_US, (20, 480)),
        "valve_open": during(site, "trip", time_us - 15 * MINUTE_US, 4 * DAY_US, (20, 480)) == 0,
        "analyser_out": during(device, "analyser", time_us, 14 * DAY_US, (5, 150)),
        "power_cut": during(site, "power", time_us, 45 * DAY_US, (30, 600)),
        "link_returns_us": link_returns_us(site, time_us),
    }
    return {name: pl.Series(column) for name, column in values.items()}


def true_values() -> dict[str, pl.Expr]:
    """What an instrument for each field would read, from `conditions`. Null where it has dropped out."""
    kind, share_nm3h, noise, lit = pl.col("kind"), pl.col("share_nm3h"), pl.col("noise"), ~pl.col("flame_out")
    # A tripped engine takes gas for a quarter of an hour, until its valve shuts; then the flares take its share.
    diverted = pl.col("tripped") & ~pl.col("valve_open")
    flow_nm3h = (
        pl.when(kind.is_in(FLARES))
        .then(share_nm3h * (1 + diverted * pl.col("users") / pl.col("flares") * 0.6))
        .when(kind == "total-meter")
        .then(share_nm3h * (pl.col("destroyers") - diverted * pl.col("users") * 0.4) * 1.01)
        .otherwise(share_nm3h * ~diverted)
    )
    burning_c = 880 + 70 * pl.col("heat") + 8 * noise + 400 * pl.col("too_hot")
    generators = pl.when("generates").then("users").when(kind.is_in(GAS_USERS)).then(1)
    power_kw = pl.coalesce(
        share_nm3h * generators * ~pl.col("tripped") * pl.col("site_ch4_pct") / 100 * _KWH_PER_NM3_CH4,
        share_nm3h * pl.col("destroyers") * _BLOWER_KWH_PER_NM3,
    )
    energy_kwh, metered_nm3h = power_kw * pl.col("interval_us") / HOUR_US, flow_nm3h * (1 + 0.005 * noise)
    analysed = pl.when(~pl.col("analyser_out"))
    return {
        "flow_nm3h": metered_nm3h.round(1),
        "flow_m3h": (metered_nm3h * _M3_PER_NM3).round(1),
        "gas_temp_c": (_GAS_C + 0.3 * noise).round(1),
        "gas_pressure_kpa": (_GAS_KPA + 0.1 * noise).round(1),
        "ch4_pct": analysed.then((pl.col("site_ch4_pct") + 0.15 * noise).round(2)),
        "co2_pct": analysed.then((0.75 * pl.col("site_ch4_pct")).round(2)),
        "o2_pct": analysed.then((1 + 0.1 * noise).round(2)),
        "flare_temp_c": pl.when(lit).then(burning_c).otherwise(60 + 5 * noise).round(1),
        "exhaust_o2_pct": pl.when(lit).then(10 - pl.col("heat")).otherwise(20.9).round(2),
        "exhaust_ch4_ppm": pl.when(lit).then((260 - 120 * pl.col("heat") + 20 * noise).round(0)),
        "power_kw": power_kw.round(0),
        "energy_kwh": energy_kwh.round(2),
        "heat_gj": (energy_kwh * _GJ_PER_KWH).round(4),
        "flame": lit,
        "running": ~pl.col("tripped"),
    }
