"""Gas that flows and earns too little, and instruments that fail."""

from collections.abc import Iterator

import polars as pl

from flareledger.accounting.annual.stuck_sensors import stuck_runs
from flareledger.accounting.checks.stakes import usual_efficiency
from flareledger.accounting.signals.instruments import instrument_of
from flareledger.common.instants import HOUR_US, SECOND_US
from flareledger.incidents.history import LENGTH_H, START_US, Episode, History, episodes
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import KINDS
from flareledger.incidents.timeline import SOUND

# Below both of these, a flow is taken for the noise of an idle meter. The first is about 5 Nm³/h of landfill gas.
_NOISE_T_PER_H, _NOISE_SHARE = 0.002, 0.02
_METER_LOW_BELOW_SHARE = 0.6
_STATE, _FED_T, _DESTROYED_T = pl.col("state"), pl.col("ch4_fed_t"), pl.col("ch4_destroyed_t")
_OF_AN_HOUR = ("device", "hour_start_us")


def _with_costs(history: History) -> pl.DataFrame:
    """The spells in a fault. An hour's loss is shared among them by their time."""
    best = {name: usual_efficiency(it.device) for name, it in history.plant_at(history.until_us).items()}
    most, seen = (
        pl.col("device").replace_strict(best, return_dtype=pl.Float64),
        (_DESTROYED_T / _FED_T).fill_nan(0).max().over("device"),
    )
    hours = history.hours.drop("state").with_columns(sound=pl.when(most == 1, seen > 0.5).then(seen).otherwise(most))
    is_noise = pl.col("t_per_h") < pl.max_horizontal(_NOISE_T_PER_H, _NOISE_SHARE * pl.col("plant_fed_t"))
    is_unknown = (
        pl.col("t_per_h").is_null()
        | (_STATE == "unmeasured")
        | ((_STATE == "signal-missing") & (pl.col("lost_t") == 0))
    )
    is_open = pl.col("hour_start_us") + HOUR_US > history.until_us
    of_ended_t = pl.when(is_unknown).then((pl.col("usual_destroyed_t") - _DESTROYED_T).clip(0)).otherwise(
        (_FED_T * pl.col("sound") - _DESTROYED_T).clip(0, pl.col("lost_t"))
    )  # fmt: skip
    rate = pl.when(is_unknown).then("usual_destroyed_t").otherwise(pl.col("t_per_h") * pl.col("sound"))
    forgone_t = (
        pl.when(is_open).then(rate * LENGTH_H).otherwise(of_ended_t * (LENGTH_H / LENGTH_H.sum().over(_OF_AN_HOUR)))
    )
    return (
        history.spells.filter(~_STATE.is_in(SOUND))
        .join(hours, on=_OF_AN_HOUR)
        .filter(_STATE.is_in(["unmeasured", "signal-missing"]) & (pl.col("t_per_h") == 0) | ~is_noise.fill_null(False))
        .with_columns(forgone_t=pl.when("destroys").then(forgone_t.fill_nan(0)), is_estimate=is_unknown | is_open)
    )


def _delay_us(history: History, episode: Episode) -> int:
    """A slow instrument may send its mean only when its interval is over."""
    plant = history.plant_at(episode["start_us"])
    instruments = (instrument_of(plant, episode["device"], field) for field in episode["signals"])
    intervals_s = [plant[it.device].device.field(it.field).interval_s or 0 for it in instruments]
    is_lack = episode["state"] in ("unmeasured", "signal-missing")
    return max(KINDS[episode["state"]].delay_us, is_lack * min(intervals_s, default=0) * SECOND_US * 3 // 2)


def faults(history: History) -> Iterator[Found]:
    sums = (
        pl.when(pl.col("forgone_t").count() > 0).then(pl.sum("forgone_t")),
        pl.col("is_estimate").any(),
        pl.col("signal").drop_nulls().unique().sort().alias("signals"),
    )
    for it in episodes(_with_costs(history), ["device", "state"], *sums):
        is_open, is_lack = (
            history.is_latest(it["device"], it["end_us"]),
            it["state"] in ("unmeasured", "signal-missing"),
        )
        if history.has_lasted(it, is_open, _delay_us(history, it)):
            found = Found(it["state"], it["device"], it["start_us"], it["end_us"], ", ".join(it["signals"]) * is_lack)
            is_cut_off = history.is_cut_off([it["device"]], it["end_us"])
            yield history.valued(
                found._replace(is_estimate=it["is_estimate"], is_cut_off=is_cut_off), it["forgone_t"], is_open=is_open
            )


def low_total_meters(history: History) -> Iterator[Found]:
    """The total meter caps the credits, so one that reads too little costs them. It is judged by the whole hour."""
    is_meter = pl.col("device").is_in(history.site.named("total-meter"))
    ended = history.hours.filter(pl.col("hour_start_us") + HOUR_US <= history.until_us)
    is_whole = (pl.col("recorded_min") > 59) & (pl.col("excluded_min") == 0)
    hours = ended.group_by(start_us="hour_start_us").agg(
        pl.col("device").filter(is_meter).first(),
        is_whole=is_whole.filter(is_meter).min(),
        metered_t=_FED_T.filter(is_meter).sum(),
        fed_t=_FED_T.filter("destroys").sum(),
    )
    lows = hours.filter("is_whole", pl.col("metered_t") + _NOISE_T_PER_H < _METER_LOW_BELOW_SHARE * pl.col("fed_t"))
    for it in episodes(lows.with_columns(end_us=START_US + HOUR_US), ["device"]):
        end_us = None if history.until_us - it["end_us"] < HOUR_US else it["end_us"]
        yield Found("unmeasured", it["device"], it["start_us"], end_us, "it reads far less than the devices behind it")


def stuck_sensors(history: History) -> Iterator[Found]:
    end_us = (START_US + pl.col("hours").cast(pl.Int64) * HOUR_US).clip(upper_bound=history.until_us)
    for it in episodes(
        stuck_runs(history.hours).with_columns(end_us=end_us), ["device"], pl.col("field").unique().sort()
    ):
        is_open = history.is_latest(it["device"], it["end_us"])
        yield Found("stuck", it["device"], it["start_us"], None if is_open else it["end_us"], ", ".join(it["field"]))
