"""Energy that was metered but earns nothing, or that earns but is hard to believe."""

import math
from collections.abc import Iterator

import polars as pl

from flareledger.accounting.annual import energy
from flareledger.accounting.annual.activity import electricity_meters, electricity_mwh, heat_tj, sold_mwh
from flareledger.accounting.annual.energy_from_gas import (
    CH4_ENERGY,
    GJ_PER_MWH,
    DailyTest,
    DaysAgainstGas,
    days_against_gas,
    earning_mwh,
    earning_tj,
)
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding, Severity
from flareledger.accounting.basics.local_time import local_day
from flareledger.common.wording import counted
from flareledger.schema.day import WHOLE_DAY_MIN
from flareledger.site.device import GAS_USERS

HIGHEST_ELECTRICAL_EFFICIENCY = 0.5
LOWEST_EFFICIENCY = 0.15  # of an engine's net export, or a boiler's heat, over a day
_METERS_AGREE_WITHIN = 0.02
_MOST_DAYS_NAMED = 3
# Of all that was metered. Stamps round midnight can move a little energy into a day without gas.
_SEVERITY_FROM_SHARE: tuple[tuple[float, Severity], ...] = ((0.1, "error"), (0.002, "warning"), (0, "note"))
_CHECK_BOTH = (
    "Check that a running total has a `totaliser`, that the column's `unit` is right, and that the flow, methane "
    "and `running` of the devices that burn the gas are all recorded. A meter must be read at least daily."
)

Worth = dict[str, float | None]  # in tCO2e: of a kWh of electricity, a GJ of heat and a tonne of methane


def _worth(record: Record, *, displaces: bool) -> Worth:
    per_mwh = energy.displaced_factor(record.period) if displaces else None
    per_tj = energy.heat_factor(record.period) if displaces else None
    return {
        "electricity": per_mwh.value / 1000 if per_mwh else None,
        "heat": per_tj.value / 1000 if per_tj else None,
        "methane": record.gwp,
    }


def _stake_tco2e(amount: float, worth: float | None) -> float | None:
    return None if worth is None else amount * worth


def _severity(part: float, whole: float) -> Severity:
    return next(severity for share, severity in _SEVERITY_FROM_SHARE if part >= share * whole)


def _days_of(test: DailyTest, days: DaysAgainstGas) -> pl.DataFrame:
    """The largest first."""
    terms = {"metered_gj": test.metered_gj, "gas_gj": test.gas_gj, "earning": test.amount, "lost": test.lost}
    listed = days.by_day.select("day_start_us", **{name: term.value for name, term in terms.items()})
    return listed.filter(pl.col("metered_gj") > 0).sort(
        pl.col("metered_gj").round(6), descending=True, maintain_order=True
    )


def _beyond_gas(record: Record, test: DailyTest, days: pl.DataFrame, worth: Worth) -> Iterator[Finding]:
    if (failed := days.filter(pl.col("lost") > 0)).is_empty():
        return
    unit, gj_per_unit = ("GJ", 1) if test.earns == "heat" else ("MWh", GJ_PER_MWH)
    largest = [
        (str(local_day(record.site.timezone, start_us)), metered_gj / gj_per_unit, gas_gj / gj_per_unit)
        for start_us, metered_gj, gas_gj in failed["day_start_us", "metered_gj", "gas_gj"].head(_MOST_DAYS_NAMED).rows()
    ]
    named = "; ".join(
        f"{day}, {metered:,.3f} {unit} from gas that held {gas:,.3f} {unit}" for day, metered, gas in largest
    )
    devices, failed_gj = ", ".join(test.metered.devices), math.fsum(failed["metered_gj"])
    yield Finding(
        code="energy.beyond_gas",
        severity=_severity(failed_gj, math.fsum(days["metered_gj"])),
        message=f"On {counted(len(failed), 'day')}, {devices} metered more energy than the methane burnt contains, "
        f"so {failed_gj / gj_per_unit:,.3f} {unit} earn nothing. The largest: {named}.",
        action=_CHECK_BOTH,
        at_stake_tco2e=_stake_tco2e(math.fsum(failed["lost"]), worth[test.earns]),
        evidence={
            "device": devices,
            "days": len(failed),
            f"beyond_gas_{unit.lower()}": failed_gj / gj_per_unit,
            "largest_day": largest[0][0],
            f"largest_day_{unit.lower()}": largest[0][1],
        },
    )


def _too_efficient(record: Record, test: DailyTest, days: pl.DataFrame, worth: Worth) -> Iterator[Finding]:
    is_high = pl.col("metered_gj") > HIGHEST_ELECTRICAL_EFFICIENCY * pl.col("gas_gj") * (1 + 1e-9)
    if test.earns == "heat" or (high := days.filter(is_high, pl.col("lost") == 0, pl.col("gas_gj") > 0)).is_empty():
        return
    devices, high_gj = ", ".join(test.metered.devices), math.fsum(high["metered_gj"])
    efficiency, since = high_gj / math.fsum(high["gas_gj"]), local_day(record.site.timezone, min(high["day_start_us"]))
    yield Finding(
        code="sensor.implausible",
        severity=_severity(high_gj, math.fsum(days["metered_gj"])),
        message=f"On {counted(len(high), 'day')} from {since}, the electricity of {devices} was {efficiency:.0%} "
        f"of the energy in the methane burnt. It is credited, but no gas engine gives over "
        f"{HIGHEST_ELECTRICAL_EFFICIENCY:.0%}.",
        action=f"{_CHECK_BOTH} Check too that no two meters count the same output.",
        at_stake_tco2e=_stake_tco2e(math.fsum(high["earning"]), worth[test.earns]),
        evidence={"device": devices, "field": "energy_kwh", "days": len(high), "electrical_efficiency": efficiency},
    )


def _too_wasteful(record: Record, test: DailyTest, days: DaysAgainstGas) -> Iterator[Finding]:
    """Only days that the meters saw whole. An engine's heat is a by-product, so it may be small."""
    meters, is_heat = test.metered.devices, test.earns == "heat"
    if test.earns == "methane" or (is_heat and record.site.devices[meters[0]].kind in ("engine", "pipeline")):
        return
    minutes = pl.col("heat_min" if is_heat else "energy_min")
    seen = record.days.filter(pl.col("device").is_in(meters)).group_by("day_start_us").agg(least_min=minutes.min())
    listed = days.by_day.select("day_start_us", metered_gj=test.metered_gj.value, gas_gj=test.gas_gj.value)
    is_low = (pl.col("gas_gj") > 0) & (pl.col("metered_gj") < LOWEST_EFFICIENCY * pl.col("gas_gj"))
    if (low := listed.join(seen, on="day_start_us").filter(is_low, pl.col("least_min") >= WHOLE_DAY_MIN)).is_empty():
        return
    devices, gas_gj = ", ".join(meters), math.fsum(low["gas_gj"])
    efficiency, since = math.fsum(low["metered_gj"]) / gas_gj, local_day(record.site.timezone, min(low["day_start_us"]))
    yield Finding(
        code="sensor.implausible",
        severity=_severity(gas_gj, math.fsum(listed["gas_gj"])),
        message=f"On {counted(len(low), 'day')} from {since}, the {test.earns} of {devices} was only {efficiency:.1%} "
        "of the energy in the methane that is credited as burnt for it.",
        action="Check the `unit` of the gas flow and of that meter, whether `running` has stuck, and whether the meter "
        "has stopped or was replaced.",
        at_stake_tco2e=gas_gj / CH4_ENERGY.value * record.gwp,
        evidence={"device": devices, "field": test.metered.column, "days": len(low), "efficiency": efficiency},
    )


def _declared_beyond_gas(record: Record, days: DaysAgainstGas, worth: Worth) -> Iterator[Finding]:
    site, generated, heat = record.site, electricity_mwh(record, "generated"), heat_tj(record)
    earning = earning_mwh(record, days, generated)
    declared = [("electricity", "electricity.generated_mwh", "MWh", generated, earning)] * (
        not days.lost("electricity")
    )
    if site.heat and site.heat.generated_tj is not None:
        declared.append(("heat", "heat.generated_tj", "TJ", heat, earning_tj(record, days, heat, earning)))
    for earns, key, unit, amount, from_gas in declared:
        if amount.value > from_gas.value:
            yield Finding(
                code="energy.beyond_gas",
                severity="error",
                message=f"{key} declares {amount.value:,.3f} {unit} for this time. That is more than the methane "
                "recorded as burnt for it contains, so it earns nothing.",
                action=f"Check that {key} is in {unit}, and that the gas of all this time is in the record.",
                at_stake_tco2e=_stake_tco2e(amount.value * 1000, worth[earns]),
                evidence={"key": key, f"beyond_gas_{unit.lower()}": amount.value},
            )


def _unclaimed(record: Record, worth: Worth) -> Iterator[Finding]:
    site, users = record.site, record.site.named(*GAS_USERS)
    if not site.heat and (heat_gj := record.total("heat_gj", users)):
        yield Finding(
            code="heat.unclaimed",
            severity="warning",
            message=f"{heat_gj:,.1f} GJ of heat earn nothing, because the site file has no [heat] table.",
            action="If the design document claims this heat, add a [heat] table with its factor.",
            evidence={"heat_gj": heat_gj},
        )
    claimed = electricity_meters(site, "generated") or site.electricity.generated_mwh is not None
    if not claimed and (energy_kwh := record.total("energy_kwh", users)):
        yield Finding(
            code="electricity.unclaimed",
            severity="note" if worth["electricity"] is None else "warning",
            message=f'{energy_kwh:,.0f} kWh from engines earn nothing: only a meter with role = "generated" counts.',
            action="If the design document claims this electricity, send the net output to a device of kind "
            '"electricity-meter" with that role.',
            at_stake_tco2e=_stake_tco2e(energy_kwh, worth["electricity"]),
            evidence={"energy_kwh": energy_kwh},
        )


def _sold_beyond_generated(record: Record, worth: Worth) -> Iterator[Finding]:
    """Only what is generated earns, so a gap in its record costs what the sold meters saw."""
    sold, generated_mwh = sold_mwh(record), electricity_mwh(record, "generated").value
    if sold and (excess_mwh := sold.value - generated_mwh) > max(0.0, _METERS_AGREE_WITHIN * generated_mwh):
        yield Finding(
            code="electricity.sold_beyond_generated",
            severity="warning",
            message=f"{sold.value:,.3f} MWh are given as sold, but only {generated_mwh:,.3f} as generated, which earn.",
            action="Check the units of both, and that a generation meter was in service and recorded all the time.",
            at_stake_tco2e=_stake_tco2e(excess_mwh * 1000, worth["electricity"]),
            evidence={"sold_mwh": sold.value, "generated_mwh": generated_mwh},
        )


def energy_findings(record: Record, *, displaces: bool) -> Iterator[Finding]:
    """`displaces` says that the methodology credits displaced energy."""
    days, worth = days_against_gas(record), _worth(record, displaces=displaces)
    for test in days.tests:
        own = _days_of(test, days)
        yield from _beyond_gas(record, test, own, worth)
        yield from _too_efficient(record, test, own, worth)
        yield from _too_wasteful(record, test, days)
    yield from _declared_beyond_gas(record, days, worth)
    if displaces:
        yield from _unclaimed(record, worth)
        yield from _sold_beyond_generated(record, worth)
