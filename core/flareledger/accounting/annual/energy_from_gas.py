"""Energy needs gas. A local day on which more was metered than the methane burnt contains earns nothing for it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.formulas import named_within
from flareledger.accounting.basics.terms import Named, OfDays, Summed, Term, given, greatest, step, total, where
from flareledger.site.model import Site

SOURCE = "energy needs gas"
CH4_ENERGY = given("ch4_energy_gj_per_t", 50.4, "methane's net calorific value")
GJ_PER_MWH = 3.6

# Heat is held against the gas of the devices that it is metered on.
_BURNERS = {"engines": ("engine",), "boilers": ("boiler", "air-heater"), "pipelines": ("pipeline",)}
_LEAST_GJ = 1e-9  # beneath this, a sum has only its rounding


class DailyTest(NamedTuple):
    """Its terms are columns of `by_day`."""

    earns: str  # what a day that fails loses: electricity, heat, or an engine's methane
    metered: Summed
    metered_gj: Term
    gas_gj: Term
    amount: Summed  # what the day earns by, unless it fails
    lost: Named


def _daily(name: str, column: str, devices: Sequence[str], meaning: str) -> Summed:
    return Summed(pl.col(name), name=name, source=meaning, column=column, devices=tuple(devices))


def _test(earns: str, name: str, metered: Summed, metered_gj: Term, gas_gj: Term, amount: Summed) -> DailyTest:
    lost = step(name, where(metered_gj > gas_gj + _LEAST_GJ, amount), f"{SOURCE}: the day earns nothing for it")
    return DailyTest(earns, metered, metered_gj, gas_gj, amount, lost)


def _gas_gj(site: Site, burners: str) -> Term:
    meaning = f"methane fed to running {burners}"
    return _daily(f"day_{burners}_t", "ch4_destroyed_t", site.named(*_BURNERS[burners]), meaning) * CH4_ENERGY


def daily_tests(record: Record) -> Iterator[DailyTest]:
    """Only of what the record has."""
    site, left_gj = record.site, {burners: _gas_gj(record.site, burners) for burners in _BURNERS}
    if meters := [name for name in site.named("electricity-meter", role="generated") if name in record.sums]:
        kwh = _daily("day_generated_kwh", "energy_kwh", meters, "electricity generated")
        yield (
            test := _test("electricity", "day_beyond_gas_kwh", kwh, kwh * GJ_PER_MWH / 1000, left_gj["engines"], kwh)
        )
        left_gj["engines"] -= greatest(0, kwh - test.lost) * GJ_PER_MWH / 1000
    for burners, kinds in _BURNERS.items():
        if record.total("heat_gj", devices := site.named(*kinds)):
            gj = _daily(f"day_{burners}_heat_gj", "heat_gj", devices, f"heat of {burners}")
            yield _test("heat", f"day_{burners}_beyond_gas_gj", gj, gj, left_gj[burners], gj)
    for no, name in enumerate(site.devices, 1):
        if record.total("paired_energy_kwh", [name]):  # its methane is worked back from its output
            kwh = _daily(
                f"day_output_{no}_kwh", "paired_energy_kwh", [name], f"{name}'s output while its flow was read"
            )
            gas_t = _daily(f"day_flow_{no}_t", "paired_ch4_t", [name], "the methane in that flow")
            burnt_t = _daily(f"day_burnt_{no}_t", "ch4_destroyed_t", [name], "the methane worked back from its output")
            yield _test("methane", f"day_beyond_gas_{no}_t", kwh, kwh * GJ_PER_MWH / 1000, gas_t * CH4_ENERGY, burnt_t)


@dataclass(frozen=True)
class DaysAgainstGas:
    tests: list[DailyTest]
    by_day: pl.DataFrame  # `day_start_us`, and each sum and result of the tests

    def lost(self, earns: str) -> list[OfDays]:
        return [
            OfDays(math.fsum(self.by_day[it.name]), name=it.name.removeprefix("day_"), source=it.source, for_a_day=it)
            for it in (test.lost for test in self.tests if test.earns == earns)
        ]


def days_against_gas(record: Record) -> DaysAgainstGas:
    tests = list(daily_tests(record))
    inputs = (each for each in named_within(test.lost for test in tests) if isinstance(each, Summed))
    sums = {each.name: pl.col(each.column).filter(pl.col("device").is_in(each.devices)).sum() for each in inputs}
    if not tests:
        return DaysAgainstGas([], pl.DataFrame())
    by_day = record.days.group_by("day_start_us").agg(**sums).sort("day_start_us")
    return DaysAgainstGas(tests, by_day.with_columns(**{test.lost.name: test.lost.value for test in tests}))


def _burnt_gj(record: Record, burners: str) -> Term:
    devices, meaning = record.site.named(*_BURNERS[burners]), f"methane fed to running {burners}"
    return record.summed(f"ch4_to_{burners}_t", "ch4_destroyed_t", devices, meaning) * CH4_ENERGY


def earning_mwh(record: Record, days: DaysAgainstGas, generated_mwh: Named) -> Named:
    """A declared amount has no days, and is held against all the gas of its time."""
    if beyond_kwh := days.lost("electricity"):
        return step("earning_mwh", generated_mwh - total(beyond_kwh) / 1000, SOURCE)
    if not generated_mwh.value:
        return generated_mwh
    return step("earning_mwh", where(generated_mwh * GJ_PER_MWH <= _burnt_gj(record, "engines"), generated_mwh), SOURCE)


def earning_tj(record: Record, days: DaysAgainstGas, heat_tj: Named, electricity_mwh: Named) -> Named:
    """Declared heat may come from boilers and heaters, or from what the engines' electricity has left."""
    if not heat_tj.value:
        return heat_tj
    if not (record.site.heat and record.site.heat.generated_tj is not None):
        return step("earning_tj", heat_tj - total(days.lost("heat")) / 1000, SOURCE)
    left_gj = _burnt_gj(record, "engines") - greatest(0, electricity_mwh) * GJ_PER_MWH
    return step("earning_tj", where(heat_tj * 1000 <= _burnt_gj(record, "boilers") + left_gj, heat_tj), SOURCE)
