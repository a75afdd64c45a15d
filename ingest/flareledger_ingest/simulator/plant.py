"""Readings that behave like a plant's: daily swings, flame-outs, engine trips, analyser drop-outs and outages."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US
from flareledger.schema.reading import FIELDS_AND_MARKS, READINGS
from flareledger.site.device import DESTROYERS, FLARES, GAS_DEVICES, GAS_USERS
from flareledger_ingest.simulator.chance import Integers, drift, during, episode_end_us, key_of, uniform

_LONGEST_OUTAGE_MIN = 360
_READINGS_AT_ONCE = 250_000
_KWH_PER_NM3_CH4 = 3.7  # 37 % of methane's 10 kWh
_BLOWER_KWH_PER_NM3 = 0.02


class Simulator:
    def __init__(self, fleet: Fleet, seed: int = 1) -> None:
        def count(site: str, kinds: tuple[str, ...]) -> int:
            return len(fleet.sites[site].named(*kinds))

        names = fleet.devices["site", "device"].rows()
        self._devices = fleet.devices.select("site", "device", "kind", interval_us="usual_us").with_columns(
            site_key=pl.Series([key_of(seed, site) for site, _ in names], dtype=pl.Int64),
            device_key=pl.Series([key_of(seed, *name) for name in names], dtype=pl.Int64),
            destroyers=pl.Series([max(1, count(site, DESTROYERS)) for site, _ in names]),
            users=pl.Series([count(site, GAS_USERS) for site, _ in names]),
            flares=pl.Series([max(1, count(site, FLARES)) for site, _ in names]),
            generates=pl.Series([fleet.sites[site].devices[name].role == "generated" for site, name in names]),
            measured=pl.Series([fleet.sites[site].devices[name].efficiency == "measured" for site, name in names]),
        )

    @staticmethod
    def for_simulated_sites(fleet: Fleet, seed: int) -> "Simulator":
        """A real site's record must never take a made-up reading."""
        if not (sites := [site for site in fleet.sites.values() if (site.name or "").endswith("(simulated)")]):
            raise SiteError('no site\'s name ends in "(simulated)"; --create N writes some that do')
        return Simulator(Fleet(sites), seed)

    def measured(self, start_us: int, end_us: int) -> pl.DataFrame:
        """The readings stamped in a span, in the order of time."""
        return self._readings(start_us, end_us).drop("sent_us")

    def sent(self, start_us: int, end_us: int) -> pl.DataFrame:
        """The readings that the sites send in a span. While a site's link is down they wait, then come all at once."""
        keys = self._devices["site_key"].to_numpy()
        down_now = _link_returns_us(keys, np.full_like(keys, start_us - 1)) > 0
        waited = self._readings(start_us - _LONGEST_OUTAGE_MIN * MINUTE_US, start_us, self._devices.filter(down_now))
        readings = pl.concat([waited, self._readings(start_us, end_us)])
        return readings.filter(pl.col("sent_us").is_between(start_us, end_us, closed="left")).drop("sent_us")

    def spans(self, start_us: int, end_us: int) -> Iterator[tuple[int, int]]:
        """A long span cut into pieces that fit in memory."""
        step_us = max(MINUTE_US, int(_READINGS_AT_ONCE / (1 / self._devices["interval_us"]).sum()))
        return ((first_us, min(first_us + step_us, end_us)) for first_us in range(start_us, end_us, step_us))

    def _readings(self, start_us: int, end_us: int, devices: pl.DataFrame | None = None) -> pl.DataFrame:
        interval_us = pl.col("interval_us")
        rows = (
            (self._devices if devices is None else devices)
            .with_columns(time_us=pl.int_ranges(-(-start_us // interval_us) * interval_us, end_us, interval_us))
            .explode("time_us")
            .drop_nulls("time_us")
            .sort("time_us", maintain_order=True)
        )
        absent = {name: pl.lit(None) for name in FIELDS_AND_MARKS}
        return (
            rows.with_columns(**_conditions(rows))
            .filter(~pl.col("power_cut"))
            .with_columns(**(absent | _fields()))
            .select(*READINGS, sent_us=pl.max_horizontal("time_us", "link_returns_us"))
            .cast(READINGS)
        )


def _link_returns_us(site_keys: Integers, time_us: Integers) -> Integers:
    return episode_end_us(site_keys, "link", time_us, 5 * DAY_US, (20, _LONGEST_OUTAGE_MIN))


def _conditions(rows: pl.DataFrame) -> dict[str, pl.Series]:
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
        "analyser_out": during(device, "analyser", time_us, 7 * DAY_US, (5, 150)),
        "power_cut": during(site, "power", time_us, 45 * DAY_US, (30, 600)),
        "link_returns_us": _link_returns_us(site, time_us),
    }
    return {name: pl.Series(column) for name, column in values.items()}


def _fields() -> dict[str, pl.Expr]:
    kind, share_nm3h, noise, lit = pl.col("kind"), pl.col("share_nm3h"), pl.col("noise"), ~pl.col("flame_out")
    is_flare, is_gas = kind.is_in(FLARES), kind.is_in(GAS_DEVICES)
    # A tripped engine takes gas for a quarter of an hour, until its valve shuts; then the flares take its share.
    diverted = pl.col("tripped") & ~pl.col("valve_open")
    flow_nm3h = (
        pl.when(is_flare)
        .then(share_nm3h * (1 + diverted * pl.col("users") / pl.col("flares") * 0.6))
        .when(kind == "total-meter")
        .then(share_nm3h * (pl.col("destroyers") - diverted * pl.col("users") * 0.4) * 1.01)
        .otherwise(share_nm3h * ~diverted)
    )
    burning_c = 880 + 70 * pl.col("heat") + 8 * noise + 400 * pl.col("too_hot")
    power_kw = (
        pl.when("generates")
        .then(share_nm3h * pl.col("users") * ~pl.col("tripped") * pl.col("site_ch4_pct") / 100 * _KWH_PER_NM3_CH4)
        .otherwise(share_nm3h * pl.col("destroyers") * _BLOWER_KWH_PER_NM3)
    )
    return {
        "flow_nm3h": pl.when(is_gas).then((flow_nm3h * (1 + 0.005 * noise)).round(1)),
        "ch4_pct": pl.when(is_gas & ~pl.col("analyser_out")).then((pl.col("site_ch4_pct") + 0.15 * noise).round(2)),
        "flare_temp_c": pl.when(kind == "enclosed-flare").then(
            pl.when(lit).then(burning_c).otherwise(60 + 5 * noise).round(1)
        ),
        "exhaust_o2_pct": pl.when("measured").then(pl.when(lit).then(10 - pl.col("heat")).otherwise(20.9).round(2)),
        "exhaust_ch4_ppm": pl.when(pl.col("measured") & lit).then((260 - 120 * pl.col("heat") + 20 * noise).round(0)),
        "energy_kwh": pl.when(~is_gas).then((power_kw * pl.col("interval_us") / HOUR_US).round(2)),
        "flame": pl.when(is_flare).then(lit),
        "running": pl.when(kind.is_in(GAS_USERS)).then(~pl.col("tripped")),
    }
