"""A plant that is down, or far below its usual flow. Its gas users are judged together, so a standby flare may idle."""

from collections.abc import Iterator

import polars as pl

from flareledger.accounting.basics.device_history import versions_in_service
from flareledger.common.instants import SECOND_US
from flareledger.incidents.history import LENGTH_H, START_US, History, episodes
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import KINDS
from flareledger.site.device import DESTROYERS

DOWN_BELOW_SHARE, LOW_BELOW_SHARE = 0.05, 0.6
_LOW_NEEDS_HOURS = 6
_INHERITS_BELOW_SHARE = 0.25


def _devices(history: History) -> pl.DataFrame:
    """Each gas user in service between each two instants, with its flow if that is known, and its usual one."""
    names = history.site.named(*DESTROYERS)
    own = history.spells.filter(pl.col("device").is_in(names)).sort("start_us")
    edges = pl.concat([own["start_us"], own["end_us"]]).unique().sort().to_frame("start_us")
    served = [(name, it.start_us, it.end_us) for name in names for it in versions_in_service(history.site, name)]
    service = pl.DataFrame(served, {"device": pl.String, "first_us": pl.Int64, "last_us": pl.Int64}, orient="row")
    flows = own.select("device", "start_us", "t_per_h", until_us="end_us")
    usual = history.hours.select("device", "^(usual|plant)_.*$", start_us="hour_start_us").sort("start_us")
    return (
        edges.with_columns(end_us=START_US.shift(-1))
        .drop_nulls()
        .join(service, how="cross", maintain_order="left")
        .filter(START_US.is_between("first_us", "last_us", closed="left"))
        .join_asof(flows, on="start_us", by="device", check_sortedness=False)
        .join_asof(usual, on="start_us", by="device", check_sortedness=False)
        .with_columns(
            pl.col("^(usual|plant)_.*$").fill_null(0), t_per_h=pl.when(pl.col("until_us") > START_US).then("t_per_h")
        )
    )


def _plant(history: History) -> pl.DataFrame:
    """A device whose flow is not known counts as usual. Those that take over from a retired one owe its gas."""
    short = (pl.col("usual_fed_t") - pl.col("t_per_h")).fill_null(0)
    inherits = pl.sum("usual_fed_t") < _INHERITS_BELOW_SHARE * pl.max("plant_fed_t")
    return (
        _devices(history)
        .group_by("start_us", "end_us")
        .agg(
            *(
                pl.when(inherits)
                .then(pl.max(f"plant_{it}_t"))
                .otherwise(pl.sum(f"usual_{it}_t"))
                .alias(f"usual_{it}_t")
                for it in ("fed", "destroyed")
            ),
            pl.max("plant_of_hours"),
            is_known=pl.col("t_per_h").count() > 0,
            fed_t=pl.coalesce("t_per_h", "usual_fed_t").sum(),
            device=pl.when(~inherits | (pl.len() == 1), short.max() >= 0.8 * short.clip(0).sum()).then(
                pl.col("device").get(short.arg_max())
            ),
        )
    )


def low_flows(history: History) -> Iterator[Found]:
    usual_t, names = pl.col("usual_fed_t"), history.site.named(*DESTROYERS)
    share = pl.col("fed_t") / usual_t
    is_low = (share < LOW_BELOW_SHARE) & (pl.col("plant_of_hours") >= _LOW_NEEDS_HOURS)
    kind = pl.when(share < DOWN_BELOW_SHARE).then(pl.lit("down")).when(is_low).then(pl.lit("low-flow"))
    lows = _plant(history).filter(usual_t > 0, "is_known").with_columns(kind=kind).drop_nulls("kind")
    # The usual rate sinks while the flow is low, so that of the start serves throughout.
    hours_lost = ((1 - pl.col("fed_t") / usual_t.first()).clip(0) * LENGTH_H).sum()
    forgone_t = (hours_lost * pl.col("usual_destroyed_t").first()).alias("forgone_t")
    for it in episodes(lows, ["kind"], forgone_t, pl.col("device").last()):
        own, plant = [it["device"]] if it["device"] else names, history.plant_at(it["start_us"])
        # One device's reading may be ahead of another's, and the one that takes the gas over may be the later.
        is_open = any(history.is_latest(name, it["end_us"]) for name in own)
        handover_s = (len(names) > 1) * max(plant[name].device.interval_s for name in names) * 3 // 2
        if history.has_lasted(it, is_open, max(KINDS[it["kind"]].delay_us, handover_s * SECOND_US)):
            found = Found(it["kind"], it["device"], it["start_us"], it["end_us"], is_estimate=True)
            found = found._replace(is_cut_off=history.is_cut_off(own, it["end_us"]))
            yield history.valued(found, it["forgone_t"], is_open=is_open)
