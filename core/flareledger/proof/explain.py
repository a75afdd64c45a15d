"""How one device's hour was worked out, from its readings to its tonnes."""

from collections.abc import Callable
from typing import Any

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.basics.formulas import formula, named_within
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.local_time import hour_start_us, local_day
from flareledger.accounting.basics.terms import Term
from flareledger.accounting.compute_hours import held_time, hours_with_inputs
from flareledger.accounting.efficiency.rule import EfficiencyRule
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.valid_ranges import valid_values
from flareledger.common.errors import FlareledgerError
from flareledger.common.instants import HOUR_US, MINUTE_US, format_rfc3339, rfc3339
from flareledger.ledger.hour_listing import HourRow, hour_rows
from flareledger.ledger.totals import closed_until_us
from flareledger.proof.equations import Equation, Quantity, equation, hour_steps, quantity, with_numbers
from flareledger.proof.sources import ReadingSource, span_needed
from flareledger.schema.reading import FIELDS, NUMBER_FIELDS
from flareledger.site.model import Site

_NOTES = {
    "open": "The hour has not ended, so its rule may still change, and it is in no total.",
    "excluded_min": "{:g} minutes are excluded in the site file, and count as not recorded.",
    "overdue_min": "For {:g} minutes a calibration was overdue, so values are moved against the project.",
    "sampled_min": "For {:g} minutes the methane fraction comes from periodic samples.",
    "ch4_substituted_t": "{:g} t of the methane fed rests on a fallback value.",
}


class NoSuchHourError(FlareledgerError):
    """No reading holds in the hour that was asked for."""


class TierTried(BaseModel):
    rule: str
    meaning: str
    formula: str | None = Field(description="The condition, by name. The last tier has none.")
    condition: str | None = Field(description="The same with the hour's numbers in place.")
    applies: bool = Field(description="True of the first tier that fits, and of no other.")


class Explanation(BaseModel):
    site: str
    device: str
    hour_start: str
    rule: str
    why: str
    hour: HourRow
    readings: list[dict[str, Any]] = Field(
        description="As archived: `time`, `held_min` in this hour, each field that the hour has, and `invalid`, "
        "the fields whose value is out of range and counts as missing."
    )
    inputs: list[Quantity] = Field(description="What the readings add up to, and the rule's parameters.")
    tiers: list[TierTried] = Field(description="In the order in which they are tried.")
    equations: list[Equation]


def _reading_rows(stretches: pl.DataFrame, zone: str) -> list[dict[str, Any]]:
    # A dated setting may have cut one reading's time in two.
    held = stretches.with_columns(held_min=pl.col("held_us").sum().over("time_us") / MINUTE_US)
    held = held.unique("time_us").sort("time_us")
    valid = valid_values(held.lazy()).collect()
    invalid = [pl.when(held[name].is_not_null() & valid[name].is_null()).then(pl.lit(name)) for name in NUMBER_FIELDS]
    return held.select(
        format_rfc3339(pl.col("time_us"), zone).alias("time"),
        "held_min",
        *(name for name in FIELDS if held[name].is_not_null().any()),
        invalid=pl.concat_list(invalid).list.drop_nulls(),
    ).to_dicts()


def _tiers(rule: EfficiencyRule, chosen_no: int, value_of: Callable[[Term], float]) -> list[TierTried]:
    return [
        TierTried(
            rule=tier.rule,
            meaning=tier.meaning,
            formula=formula(tier.condition) if tier.condition else None,
            condition=with_numbers(tier.condition, value_of) if tier.condition else None,
            applies=no == chosen_no,
        )
        for no, tier in enumerate(rule.tiers)
    ]


def _why(tiers: list[TierTried], chosen_no: int, row: HourRow) -> str:
    chosen = tiers[chosen_no]
    test = f" ({chosen.formula}: {chosen.condition})" if chosen.condition else ""
    sentences = [f"The rule is {chosen.rule}: {chosen.meaning}{test}."]
    sentences += [f"It is not {tier.rule}, which needs {tier.formula}." for tier in tiers[:chosen_no]]
    sentences += [note.format(value) for name, note in _NOTES.items() if (value := getattr(row, name))]
    if not row.in_period:
        sentences.append("The hour is outside the crediting period, and is in no total.")
    return " ".join(sentences)


def explain(source: ReadingSource, site: Site, device: str, time_us: int, now_us: int) -> Explanation:
    """The hour that holds `time_us`, computed afresh from its readings with the site file as it stands."""
    fleet, zone = Fleet([site]), site.timezone
    start_us = hour_start_us(zone, time_us)
    readings = fleet.numbered(source(span_needed(site, device, start_us, start_us + HOUR_US)))
    hour = hours_with_inputs(readings, fleet).filter(hour_start_us=start_us)
    if hour.is_empty():
        raise NoSuchHourError(f"{device!r} has no reading that holds in the hour from {rfc3339(start_us, zone)}")
    ((plan, stretches),) = held_time(readings, fleet)

    def value_of(term: Term) -> float:
        return float(hour.select(term.value).item() if isinstance(term.value, pl.Expr) else term.value)

    rule, chosen_no = plan.rule, hour["tier_no"].item()
    gwp = gwp_of(site, local_day(zone, start_us).year) if hour["is_flare"].item() else None
    steps = hour_steps(rule.fed_t, rule.tiers[chosen_no].efficiency, rule.source, controlled=plan.controlled, gwp=gwp)
    conditions = [tier.condition for tier in rule.tiers if tier.condition]
    named = named_within([rule.fed_t, *conditions, *(each for each in steps if each.operands)])
    row = HourRow(**hour_rows(hour, site, closed_until_us(site, now_us)).row(0, named=True))
    tiers = _tiers(rule, chosen_no, value_of)
    return Explanation(
        site=site.id,
        device=device,
        hour_start=row.hour_start,
        rule=row.rule,
        why=_why(tiers, chosen_no, row),
        hour=row,
        readings=_reading_rows(stretches.filter(hour_start_us=start_us), zone),
        inputs=[quantity(each, value_of) for each in named if not each.operands],
        tiers=tiers,
        equations=[equation(each, value_of) for each in named if each.operands],
    )
