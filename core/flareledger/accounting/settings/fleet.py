"""The settings of many sites as one table, so that a batch is computed at once whatever it holds."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property

import polars as pl

from flareledger.accounting.basics.device_history import Stage, stages_of
from flareledger.accounting.settings.device_settings import Plan, rules_of, setting_rows
from flareledger.accounting.settings.fingerprint import CALCULATION_VERSION, fingerprint
from flareledger.accounting.signals.dated_settings import DatedSettings, Row, looked_up
from flareledger.accounting.signals.instruments import Timing, timing_of
from flareledger.common.wording import excerpt, nearest
from flareledger.schema.reading import FIELDS_AND_MARKS, NUMBERED
from flareledger.site.model import Site

# `usual_us` and `longest_us` are the longest timing that the device has ever had. Their difference is how far back a
# value can change an hour, so `usual_us` is 0 where that reaches to the stamp of the value before.
_DEVICES = pl.Schema(
    {
        **dict.fromkeys(("site", "device", "kind"), pl.String()),
        "fingerprint": pl.Int64(),
        "zone_no": pl.UInt16(),
        **dict.fromkeys(Timing._fields, pl.Int64()),
    }
)
_SLOW_SIGNALS = pl.Schema(
    {"device_no": pl.UInt32(), "field": pl.String(), "slack_us": pl.Int64(), "longest_us": pl.Int64()}
)
_SPANS = pl.Schema({"device_no": pl.UInt32(), "from_us": pl.Int64(), "until_us": pl.Int64()})


class Fleet:
    def __init__(self, sites: Iterable[Site]) -> None:
        self.sites = {site.id: site for site in sorted(sites, key=lambda site: site.id)}
        self.zones = sorted({site.timezone for site in self.sites.values()})
        self._digests: dict[str, str] = {}
        self.plans: list[Plan] = []
        self._stages = {site.id: stages_of(site) for site in self.sites.values()}
        rows = [
            (
                site.id,
                name,
                device.kind,
                fingerprint(site, self._stages[site.id], name),
                self.zones.index(site.timezone),
                *self._longest_timing(site.id, name),
            )
            for site in self.sites.values()
            for name, device in site.devices.items()
        ]
        self.devices = pl.DataFrame(rows, schema=_DEVICES, orient="row").with_row_index("device_no")
        self.dated = DatedSettings(list(self._setting_rows()))

    def _judges_amounts(self, site_id: str, name: str) -> bool:
        """Whether the time that an amount stands for, and so the next stamp, bears on the hour of its own stamp."""
        stages = self._stages[site_id]
        if any(stage.plant[name].device.rated_output_kw for stage in stages):
            return True
        is_engine = self.sites[site_id].devices[name].kind == "engine"
        return is_engine and any(rule.is_by_output for _, rule in rules_of(stages, name))

    def _longest_timing(self, site_id: str, name: str) -> Timing:
        timing = Timing.every(max(stage.plant[name].device.interval_s for stage in self._stages[site_id]))
        return timing._replace(usual_us=0) if self._judges_amounts(site_id, name) else timing

    def _setting_rows(self) -> Iterator[Row]:
        def plan_no(plan: Plan) -> int:
            if plan not in self.plans:
                self.plans.append(plan)
            return self.plans.index(plan)

        numbers = itertools.count()
        for site in self.sites.values():
            device_nos = {name: next(numbers) for name in site.devices}
            for name in site.devices:
                yield from setting_rows(self._stages[site.id], name, device_nos, plan_no)

    def _timings(self) -> Iterator[tuple[int, str, list[tuple[int, Timing]]]]:
        """Each signal that ever keeps its own time, and each device's own as the field "", with its timings."""
        for device_no, site_id, name in self.devices["device_no", "site", "device"].iter_rows():
            devices = [(stage.start_us, stage.plant[name].device) for stage in self._stages[site_id]]
            for field in dict.fromkeys(["", *(field for _, device in devices for field in device.fields)]):
                yield device_no, field, [(start_us, timing_of(device, field)) for start_us, device in devices]

    @cached_property
    def slow_signals(self) -> pl.DataFrame:
        """Those whose values can hold for longer than their device's, with the most that they ever reach."""
        rows = [
            (device_no, field, max(each.slack_us for _, each in timings), max(each.longest_us for _, each in timings))
            for device_no, field, timings in self._timings()
        ]
        is_judged = (pl.col("field") == "energy_kwh") & (self.setting("usual_us") == 0)
        signals = pl.DataFrame(rows, _SLOW_SIGNALS, orient="row").with_columns(
            slack_us=pl.when(is_judged).then("longest_us").otherwise("slack_us")
        )
        return signals.filter(pl.col("longest_us") > self.setting("longest_us"))

    @cached_property
    def borrowers(self) -> pl.DataFrame:
        """Each `device_no` that ever takes a `field` from a `lender_no`."""
        return self.dated.loans.select("device_no", "lender_no", "field").unique()

    @cached_property
    def timing_changes(self) -> pl.DataFrame:
        """The spans in which a value from before a change of timing can still hold."""
        rows = [
            (device_no, start_us, start_us + before.longest_us)
            for device_no, _, timings in self._timings()
            for (_, before), (start_us, after) in itertools.pairwise(timings)
            if before != after
        ]
        return pl.DataFrame(rows, _SPANS, orient="row")

    @cached_property
    def _columns(self) -> dict[str, pl.Expr]:
        return {column.name: looked_up(column, "device_no") for column in self.devices}

    @cached_property
    def fingerprints(self) -> dict[tuple[str, str], int]:
        return {(site, device): mark for site, device, mark in self.devices["site", "device", "fingerprint"].rows()}

    @cached_property
    def signing_keys(self) -> pl.DataFrame:
        rows = [(site.id, key) for site in self.sites.values() for key in set(site.signing_keys)]
        return pl.DataFrame(rows, {"site": pl.String(), "public_key": pl.String()}, orient="row")

    def digest_of(self, site_id: str) -> str:
        """Changes with anything in the site's file."""
        if site_id not in self._digests:
            text = f"{CALCULATION_VERSION} {self.sites[site_id]!r}"
            self._digests[site_id] = hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._digests[site_id]

    def stage_at(self, site_id: str, time_us: int) -> Stage:
        return next(stage for stage in self._stages[site_id] if time_us < stage.end_us)

    def setting(self, name: str) -> pl.Expr:
        """A column of `devices`, for each row of a frame that has `device_no`."""
        return self._columns[name]

    def with_numbers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds `device_no`, which is null for a site or device that the fleet does not have."""
        names = ["site", "device"]
        found = rows.select(names).join(self.devices[*names, "device_no"], on=names, how="left", maintain_order="left")
        return rows.with_columns(found["device_no"])

    def why_unknown(self, site: str, device: str) -> str | None:
        if site not in self.sites:  # no hint: the sender may have no right to know the other sites
            return f"unknown site {excerpt(site)}; no site file has that id"
        if device not in (devices := self.sites[site].devices):
            return f"site {site!r} has no device {excerpt(device)}; {nearest(device, devices)}"
        return None

    def numbered(self, readings: pl.DataFrame) -> pl.DataFrame:
        numbered = self.with_numbers(readings).select(NUMBERED.names())
        return numbered.drop_nulls("device_no") if numbered["device_no"].has_nulls() else numbered

    def named(self, readings: pl.DataFrame) -> pl.DataFrame:
        return readings.select(self.setting("site"), self.setting("device"), "time_us", *FIELDS_AND_MARKS)
