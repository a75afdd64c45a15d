"""Electricity sold, as distinct from generated: AM0003 v3, leakage."""

from collections.abc import Sequence
from typing import NamedTuple

from flareledger.accounting.annual.energy_from_gas import CH4_ENERGY, GJ_PER_MWH
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.terms import Named, Term, least, step, total


class Sale(NamedTuple):
    sold_mwh: Named  # as metered or declared
    generated_mwh: Term  # the most that landfill gas is shown to have given


def engine_output_mwh(record: Record) -> Named:
    """AM0003's EG."""
    output_kwh = record.summed("engine_output_kwh", "energy_kwh", record.site.named("engine"), "the engines' output")
    return step("engine_output_mwh", output_kwh / 1000, "metered")


def output_from_gas_mwh(record: Record, beyond_gas_t: Sequence[Term]) -> Term:
    """The engines' own output, for a site that has no other figure of generation."""
    engines, meaning = record.site.named("engine"), "methane fed to running engines"
    burnt_t = record.summed("ch4_to_engines_t", "ch4_destroyed_t", engines, meaning) - total(beyond_gas_t)
    return least(engine_output_mwh(record), burnt_t * CH4_ENERGY / GJ_PER_MWH)
