"""The journal's fuel and electricity bills, held against the usual ranges, the stock and the meters."""

import math
from collections.abc import Iterator
from itertools import pairwise

from flareledger.accounting.annual.activity import electricity_meters, metered_while_billed
from flareledger.accounting.annual.bills import billed_in
from flareledger.accounting.annual.entered_fuel import EnteredFuel, charged_in, entered_in, fuels_with_use
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.entry_spans import span_of_us
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks.check import Check, on_each_side
from flareledger.accounting.checks.consumption import charged_tco2_per_mwh
from flareledger.accounting.checks.site_figures import in_year
from flareledger.accounting.checks.stakes import counts_energy, of_energy
from flareledger.common.instants import HOUR_US, MINUTE_US
from flareledger.journal.fuels import fuel_key, in_common_unit
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import FuelDelivery, FuelStock, FuelUse

_AGREE_WITHIN_SHARE = 0.05
_ROUNDING = 1e-9


def _charged(record: Record) -> list[EnteredFuel]:
    return charged_in(record.site, record.period.year, (record.start_us, record.end_us))


def unusual_fuel(record: Record) -> Iterator[Finding]:
    for each in _charged(record):
        for key, (low, high) in each.entry.usual_ranges.items():
            value = each.entry.counted(key)
            if not low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING):
                yield Finding(
                    code="fuel.unusual",
                    message=f"The {each.entry} gives {each.entry.fuel} a {key} of {value:g}, where {low:.4g} to "
                    f"{high:.4g} is usual. It counts as given.",
                    action="Check it against the invoice. If it is right, keep a laboratory's result for the verifier.",
                    at_stake_tco2e=each.tco2e * abs(min(max(value, low), high) / value - 1) or None,
                    evidence={"entry": each.entry.id, "key": key, "value": value, "low": low, "high": high},
                )


def fuel_in_both(record: Record) -> Iterator[Finding]:
    site, generator = record.site, record.site.electricity.backup_generator
    for fuel in (*site.fuels, *(generator.fuels if generator else ())):
        own = [each for each in _charged(record) if fuel_key(each.entry.fuel) == fuel_key(fuel.name)]
        if own and in_year(fuel.amount, record.period.year):
            yield Finding(
                code="fuel.declared_and_entered",
                message=f"The site file declares an amount of {fuel.name}, and the journal has some too. Both count.",
                action="If they are the same fuel, set this year's amount in the site file to 0.",
                at_stake_tco2e=math.fsum(each.tco2e for each in own) * counts_energy(site) or None,
                evidence={"fuel": fuel.name},
            )


def fuel_without_a_term(record: Record) -> Iterator[Finding]:
    if not counts_energy(record.site) and _charged(record):
        yield Finding(
            code="fuel.not_charged",
            severity="note",
            message=f"{record.site.methodology} takes nothing off the reductions for the journal's fuel.",
            action="Nothing needs doing.",
        )


def _amounts(entered: list[EnteredFuel], kind: type, fuel: str) -> list[tuple[float, str]]:
    own = (each for each in entered if isinstance(each.entry, kind) and fuel_key(each.entry.fuel) == fuel)
    return [in_common_unit(each.entry.amount * each.share, each.entry.unit) for each in own]


def _against_stock(record: Record, fuel: str, first: FuelStock, last: FuelStock) -> Iterator[Finding]:
    site = record.site
    span_us = span_of_us(first, site)[1], span_of_us(last, site)[1]
    years = range(first.date.year, last.date.year + 1)
    entered = entered_in(site, span_us)
    opening, closing = (in_common_unit(each.amount, each.unit) for each in (first, last))
    delivered, used = (_amounts(entered, kind, fuel) for kind in (FuelDelivery, FuelUse))
    action = "Look for a delivery or a use that was not entered, or was entered twice."
    evidence: dict[str, str | int | float | None] = {"fuel": fuel, "start": str(first.date), "end": str(last.date)}
    if len(units := {unit for _, unit in (opening, closing, *delivered, *used)}) > 1:
        message = f"The stock of {fuel} from {first.date} to {last.date} cannot be checked: some entries give a mass, "
        yield Finding(
            code="fuel.stock_mismatch", message=f"{message}and some a volume.", action=action, evidence=evidence
        )
        return
    burnt = opening[0] + math.fsum(amount for amount, _ in delivered) - closing[0]
    is_by_use = any(fuel in fuels_with_use(site, year) for year in years)
    charged, unit = math.fsum(amount for amount, _ in (used if is_by_use else delivered)), units.pop()
    # Deliveries that are still in the tank are charged early, which errs against the project.
    margin = _AGREE_WITHIN_SHARE * max(charged, burnt)
    if (
        burnt < -_AGREE_WITHIN_SHARE * closing[0]
        or burnt > charged + margin
        or (is_by_use and burnt < charged - margin)
    ):
        yield Finding(
            code="fuel.stock_mismatch",
            message=f"By its stock and deliveries, {burnt:,.0f} {unit} of {fuel} were burnt from {first.date} to "
            f"{last.date}. The journal charges {charged:,.0f} {unit}.",
            action=action,
            evidence=evidence | {"burnt": burnt, "charged": charged, "unit": unit},
        )


def fuel_against_stock(record: Record) -> Iterator[Finding]:
    """From each count to the next. Without two counts, a year's use is held against its deliveries."""
    site, counts = record.site, dict[str, list[FuelStock]]()
    for each in sorted(journal_of(site).standing(FuelStock), key=lambda each: each.date):
        counts.setdefault(fuel_key(each.fuel), []).append(each)
    checked = set()
    for fuel, own in counts.items():
        for first, last in pairwise(own):
            if span_of_us(first, site)[1] < record.end_us and span_of_us(last, site)[1] > record.start_us:
                checked.add(fuel)
                yield from _against_stock(record, fuel, first, last)
    if not (entered := entered_in(site, (record.start_us, record.end_us))):
        return
    for fuel in sorted(fuels_with_use(site, record.period.year) - checked):
        used, delivered = (
            math.fsum(it.tco2e for it in entered if isinstance(it.entry, kind) and fuel_key(it.entry.fuel) == fuel)
            for kind in (FuelUse, FuelDelivery)
        )
        if delivered > used * (1 + _AGREE_WITHIN_SHARE):
            yield Finding(
                code="fuel.deliveries_beyond_use",
                message=f"The year has entries of {fuel} used, so those count, as {used:,.3f} tCO2, and its "
                f"deliveries of {delivered:,.3f} tCO2 do not.",
                action="Enter all of the use, or a stock count before and after that shows the rest in the tank.",
                at_stake_tco2e=(delivered - used) * counts_energy(site) or None,
                evidence={"fuel": fuel, "used_tco2": used, "delivered_tco2": delivered},
            )


def bills_against_meters(record: Record) -> Iterator[Finding]:
    for meter in electricity_meters(record.site, "consumed"):
        for billed in billed_in(record.site, (record.start_us, record.end_us), meter):
            (kwh, missed_min), billed_kwh = metered_while_billed(record, meter, billed), billed.bill.kwh
            missed_us, length_us = missed_min * MINUTE_US, billed.whole_us[1] - billed.whole_us[0]
            at_its_mean_kwh = kwh * length_us / (length_us - missed_us) if missed_us < length_us else billed_kwh
            # A meter that saw most of the time should agree. Any meter should stay below its bill.
            is_off = abs(at_its_mean_kwh - billed_kwh) > 2 * _AGREE_WITHIN_SHARE * billed_kwh
            if (is_off and missed_us < max(HOUR_US, _AGREE_WITHIN_SHARE * length_us)) or kwh > 1.1 * billed_kwh:
                yield Finding(
                    code="electricity.bill_mismatch",
                    message=f"The {billed.bill} gives {billed_kwh:,.0f} kWh for a time in which {meter} metered "
                    f"{kwh:,.0f} kWh and missed {missed_us / HOUR_US:,.2f} hours.",
                    action="Check the bill's span, what else is on its supply, and the meter's unit. If the meter is "
                    "wrong, withdraw its readings: the bill then counts.",
                    at_stake_tco2e=abs(billed_kwh - kwh) * billed.share / 1000 * of_energy(record, charged_tco2_per_mwh)
                    or None,
                    evidence={"device": meter, "entry": billed.bill.id, "billed_kwh": billed_kwh, "metered_kwh": kwh},
                )


def time_without_a_bill(record: Record) -> Iterator[Finding]:
    """Where bills are the only record of electricity consumed, a missing one is charged nothing."""
    site, (start_us, end_us) = record.site, (record.start_us, record.to_last_reading.end_us)
    if electricity_meters(site, "consumed") or in_year(site.electricity.consumed_mwh, record.period.year):
        return
    if not (every := billed_in(site, (0, 2**62))):
        return
    missed_us = end_us - start_us - sum(it.span_us[1] - it.span_us[0] for it in billed_in(site, (start_us, end_us)))
    if missed_us > 0 and record.sums:
        kwh_per_us = math.fsum(it.bill.kwh for it in every) / sum(it.span_us[1] - it.span_us[0] for it in every)
        yield Finding(
            code="electricity.unbilled",
            message=f"{missed_us / HOUR_US:,.0f} hours have no electricity bill, and so are charged nothing.",
            action="Enter the missing bills, or set electricity.consumed_mwh for the time that has none.",
            at_stake_tco2e=kwh_per_us * missed_us / 1000 * of_energy(record, charged_tco2_per_mwh) or None,
            evidence={"unbilled_h": missed_us / HOUR_US},
        )


CHECKS: tuple[Check, ...] = (
    *map(on_each_side, (unusual_fuel, fuel_in_both, fuel_without_a_term, bills_against_meters, time_without_a_bill)),
    fuel_against_stock,
)
