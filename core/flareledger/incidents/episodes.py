"""From a site's timeline to its incidents: faults, silence, a plant that is down, and stuck sensors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import polars as pl

from flareledger.accounting.annual.stuck_sensors import stuck_runs
from flareledger.accounting.basics.device_history import SpanUs, device_at, site_at, versions_in_service
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.checks.stakes import usual_efficiency
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import HOUR_US, SECOND_US
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import KINDS, SAME_INCIDENT_WITHIN_US
from flareledger.incidents.timeline import SOUND
from flareledger.journal.kinds import IncidentKind
from flareledger.ledger.status import allowance_us
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site

DOWN_BELOW_SHARE, LOW_BELOW_SHARE = 0.05, 0.6
_LOW_NEEDS_HOURS = 6
_START_US, _END_US, _STATE = pl.col("start_us"), pl.col("end_us"), pl.col("state")
_LENGTH_H = (_END_US - _START_US) / HOUR_US


def _episodes(
    spells: pl.DataFrame, by: list[str], within_us: int = SAME_INCIDENT_WITHIN_US, **more: pl.Expr
) -> list[dict[str, Any]]:
    is_new = (_START_US - _END_US.cum_max().shift() >= within_us).fill_null(True).cum_sum().over(by)
    grouped = spells.sort("start_us").group_by(*by, no=is_new)
    return grouped.agg(_START_US.min(), _END_US.max(), held_us=(_END_US - _START_US).sum(), **more).to_dicts()


def _gaps(spans_us: list[SpanUs], start_us: int, end_us: int) -> Iterator[SpanUs]:
    for first_us, last_us in (*sorted(spans_us), (end_us, end_us)):
        if start_us < min(first_us, end_us):
            yield start_us, min(first_us, end_us)
        start_us = max(start_us, last_us)


@dataclass(frozen=True)
class Episodes:
    fleet: Fleet
    site: Site
    hours: pl.DataFrame
    spells: pl.DataFrame
    silent_from_us: dict[str, int]  # by device: when it would have fallen silent, had it no spell
    until_us: int

    def _allowance_us(self, device: str, time_us: int) -> int:
        """From the end of its last value's hold."""
        plant = self.fleet.stage_at(self.site.id, time_us).plant
        return allowance_us(plant, device) - plant[device].device.interval_s * SECOND_US

    @cached_property
    def _heard_us(self) -> dict[str, list[SpanUs]]:
        found: dict[str, list[SpanUs]] = {name: [] for name in self.site.devices}
        for each in _episodes(self.spells, ["device"], within_us=1):
            found[each["device"]].append((each["start_us"], each["end_us"]))
        return found

    def _is_latest(self, device: str, end_us: int) -> bool:
        """Whether nothing later is known of it, and its next reading may still be on its way."""
        is_in_service = device in self.fleet.stage_at(self.site.id, self.until_us).in_service
        is_last = all(last_us <= end_us for _, last_us in self._heard_us[device])
        return is_in_service and is_last and self.until_us - end_us < self._allowance_us(device, end_us)

    def _usual(self, device: str, time_us: int) -> float | None:
        """The methane that it destroys in an hour."""
        earlier = self.hours.filter(pl.col("hour_start_us") <= time_us, device=device).tail(1)
        return cast(float | None, pl.Series([*earlier["usual_destroyed_t"], None])[0])

    def _found(
        self,
        kind: IncidentKind,
        device: str | None,
        span_us: SpanUs,
        is_open: bool,
        forgone_t: float | None,
        **more: Any,
    ) -> Found:
        year = local_day(self.site.timezone, span_us[0]).year
        credits = None if forgone_t is None else forgone_t * gwp_of(site_at(self.site, span_us[0]), year).value
        return Found(
            kind,
            device,
            span_us[0],
            None if is_open else span_us[1],
            ch4_forgone_t=forgone_t,
            credits_forgone=credits,
            **more,
        )

    def faults(self) -> Iterator[Found]:
        """An hour's loss is shared among its faults by their time. One that has not ended has no loss yet."""
        best = {name: usual_efficiency(device_at(self.site, name, self.until_us)) for name in self.site.devices}
        sound = pl.col("device").replace_strict(best, return_dtype=pl.Float64)
        lost_t = (pl.col("ch4_fed_t") * sound - pl.col("ch4_destroyed_t")).clip(0, pl.col("lost_t"))
        is_unmeasured, is_open = pl.col("t_per_h").is_null(), pl.col("hour_start_us") + HOUR_US > self.until_us
        share = (_LENGTH_H / _LENGTH_H.filter(~is_unmeasured).sum().over("device", "hour_start_us")).fill_nan(0)
        so_far_t = pl.col("t_per_h") * _LENGTH_H * sound * (pl.col("lost_t") > 0)
        faulty = (
            self.spells.filter(~_STATE.is_in(SOUND))
            .join(self.hours.drop("state"), on=["device", "hour_start_us"])
            .with_columns(
                forgone_t=pl.when(is_unmeasured)
                .then(pl.col("usual_destroyed_t") * _LENGTH_H)
                .when(is_open)
                .then(so_far_t)
                .otherwise(lost_t * share),
                is_estimate=is_unmeasured | is_open,
            )
        )
        sums = {
            "forgone_t": pl.when(pl.col("forgone_t").count() > 0).then(pl.sum("forgone_t")),
            "is_estimate": pl.col("is_estimate").any(),
            "signals": pl.col("signal").drop_nulls().unique().sort(),
        }
        for it in _episodes(faulty, ["device", "state"], SAME_INCIDENT_WITHIN_US, **sums):
            lasts = self._is_latest(it["device"], it["end_us"])
            if it["held_us"] + lasts * (self.until_us - it["end_us"]) >= KINDS[it["state"]].delay_us:
                about = {"detail": ", ".join(it["signals"]), "is_estimate": it["is_estimate"]}
                yield self._found(
                    it["state"], it["device"], (it["start_us"], it["end_us"]), lasts, it["forgone_t"], **about
                )

    def _silent_spans(self, device: str, last_us: int) -> list[SpanUs]:
        service = versions_in_service(self.site, device, self.silent_from_us[device], last_us)
        idle_us = _gaps([(it.start_us, it.end_us) for it in service], self.silent_from_us[device], last_us)
        gaps = _gaps([*self._heard_us[device], *idle_us], self.silent_from_us[device], last_us)
        return [gap for gap in gaps if gap[1] - gap[0] >= self._allowance_us(device, gap[0])]

    def silences(self, last_us: int) -> Iterator[Found]:
        """Up to `last_us`. Where every device in service falls silent together, that is one incident."""
        spans = {(name, *span_us) for name in self.site.devices for span_us in self._silent_spans(name, last_us)}
        for name, start_us, end_us in sorted(spans, key=lambda each: (each[1], each[0])):
            if (name, start_us, end_us) not in spans:
                continue
            alike = [
                it
                for it in spans
                if max(abs(it[1] - start_us), abs(it[2] - end_us)) <= HOUR_US and it[1] < end_us and it[2] > start_us
            ]
            is_of_all = {it[0] for it in alike} >= self.fleet.stage_at(self.site.id, start_us).in_service
            own = alike if is_of_all else [(name, start_us, end_us)]
            spans -= set(own)
            rates = ((self._usual(it, first_us), until_us - first_us) for it, first_us, until_us in own)
            known_t = [rate * length_us / HOUR_US for rate, length_us in rates if rate is not None]
            end_us, forgone_t = max(it[2] for it in own), sum(known_t) if known_t else None
            yield self._found(
                "silent",
                name if len(own) == 1 else None,
                (start_us, end_us),
                end_us >= self.until_us,
                forgone_t,
                is_estimate=True,
            )

    def _plant(self) -> pl.DataFrame:
        """Each destroyer in service between each two instants, with its usual flow in place of one that is unknown."""
        own = self.spells.filter(pl.col("device").is_in(self.site.named(*DESTROYERS))).sort("start_us")
        edges = pl.concat([own["start_us"], own["end_us"]]).unique().sort().to_frame("start_us")
        served = [
            (name, it.start_us, it.end_us)
            for name in self.site.named(*DESTROYERS)
            for it in versions_in_service(self.site, name)
        ]
        service = pl.DataFrame(served, {"device": pl.String, "first_us": pl.Int64, "last_us": pl.Int64}, orient="row")
        usual = self.hours.select("device", "^usual_.*$", start_us="hour_start_us").sort("start_us")
        return (
            edges.with_columns(end_us=_START_US.shift(-1))
            .drop_nulls()
            .join(service, how="cross", maintain_order="left")
            .filter(_START_US.is_between("first_us", "last_us", closed="left"))
            .join_asof(
                own.select("device", "start_us", "t_per_h", until_us="end_us"),
                on="start_us",
                by="device",
                check_sortedness=False,
            )
            .join_asof(usual, on="start_us", by="device", check_sortedness=False)
            .with_columns(
                pl.col("^usual_.*$").fill_null(0), t_per_h=pl.when(pl.col("until_us") > _START_US).then("t_per_h")
            )
            .with_columns(short_t_per_h=(pl.col("usual_fed_t") - pl.col("t_per_h")).fill_null(0))
        )

    def low_flows(self) -> Iterator[Found]:
        """Of all the gas users together, so a standby flare is judged with the engine that takes its gas."""
        short, usual, share = pl.col("short_t_per_h"), pl.col("usual_fed_t"), pl.col("share")
        plant = self._plant().group_by("start_us", "end_us").agg(
            usual.sum(), pl.sum("usual_destroyed_t"), pl.max("usual_of_hours"), is_known=pl.col("t_per_h").count() > 0,
            fed_t=usual.sum() - short.sum(), share=1 - short.sum() / usual.sum(),
            device=pl.when(short.max() >= 0.8 * short.clip(0).sum()).then(pl.col("device").get(short.arg_max())),
        )  # fmt: skip
        is_low = (share < LOW_BELOW_SHARE) & (pl.col("usual_of_hours") >= _LOW_NEEDS_HOURS)
        kind = pl.when(share < DOWN_BELOW_SHARE).then(pl.lit("down")).when(is_low).then(pl.lit("low-flow"))
        lows = plant.filter(usual > 0, "is_known").with_columns(kind=kind).drop_nulls("kind")
        # The usual rate sinks while the flow is low, so that of the start serves throughout.
        forgone_t = ((1 - pl.col("fed_t") / usual.first()).clip(0) * _LENGTH_H).sum() * pl.col(
            "usual_destroyed_t"
        ).first()
        for it in _episodes(
            lows, ["kind"], SAME_INCIDENT_WITHIN_US, forgone_t=forgone_t, device=pl.col("device").last()
        ):
            names = self.site.named(*DESTROYERS)
            # One device's reading may be ahead of another's, which then counts as usual for a moment.
            lasts = any(self._is_latest(name, it["end_us"]) for name in names if it["device"] in (None, name))
            if it["held_us"] + lasts * (self.until_us - it["end_us"]) >= KINDS[it["kind"]].delay_us:
                yield self._found(
                    it["kind"], it["device"], (it["start_us"], it["end_us"]), lasts, it["forgone_t"], is_estimate=True
                )

    def stuck_sensors(self) -> Iterator[Found]:
        runs = stuck_runs(self.hours).with_columns(end_us=_START_US + pl.col("hours").cast(pl.Int64) * HOUR_US)
        for it in _episodes(runs, ["device"], SAME_INCIDENT_WITHIN_US, fields=pl.col("field").unique().sort()):
            lasts = self._is_latest(it["device"], min(it["end_us"], self.until_us))
            yield Found(
                "stuck",
                it["device"],
                it["start_us"],
                None if lasts else min(it["end_us"], self.until_us),
                ", ".join(it["fields"]),
            )
