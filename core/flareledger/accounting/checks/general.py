"""What a verifier asks about, whatever the methodology. One small check for each question."""

import math
from collections.abc import Iterator

from flareledger.accounting.annual.activity import electricity_meters, unrecorded_by_rating, unrecorded_mwh
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks.check import Check, on_each_side
from flareledger.site.crediting_period import CapBasis
from flareledger.site.device import GAS_DEVICES

METERS_AGREE_WITHIN = 0.05
WELL_ABOVE_FORECAST = 0.10
_ROUNDING = 1e-9


def _finding(code: str, message: str, **evidence: str | float | None) -> Finding:
    return Finding(code=code, message=message, evidence=evidence)


def of_cap(destroyed_t: float, basis: CapBasis | None, cap_t: float | None) -> Iterator[Finding]:
    if cap_t is None:
        yield _finding("cap.none", "No cap applies: the site has no total meter, [landfill] table or cap.generated_t.")
    elif destroyed_t > cap_t * (1 + _ROUNDING):
        message = f"{destroyed_t - cap_t:,.3f} t of methane destroyed is above the {basis} cap and earns nothing."
        yield _finding("cap.exceeded", message, cap_basis=basis, cap_t=cap_t, ch4_destroyed_t=destroyed_t)


def of_forecast(reductions_tco2e: float, expected_tco2e: float) -> Iterator[Finding]:
    if reductions_tco2e > max(0.0, expected_tco2e) * (1 + WELL_ABOVE_FORECAST):
        message = f"Reductions are {reductions_tco2e:,.0f} tCO2e, against {expected_tco2e:,.0f} forecast for this time."
        yield _finding("forecast.exceeded", message, reductions_tco2e=reductions_tco2e, forecast_tco2e=expected_tco2e)


def meters_disagree(record: Record) -> Iterator[Finding]:
    if not (meters := record.site.named("total-meter")):
        return
    fed_t, seen_t = record.of_destroyers("ch4_fed_t"), record.total("ch4_fed_t", meters)
    metered_t = seen_t + (unmetered_t := record.of_destroyers("ch4_unmetered_t"))
    more = fed_t > metered_t * (1 + _ROUNDING)
    if more or fed_t * (1 + _ROUNDING) < metered_t - seen_t * METERS_AGREE_WITHIN:
        message = f"Devices were fed {fed_t:,.3f} t of methane, but the total meter saw {metered_t:,.3f} t."
        if unmetered_t:
            message += f" Both include {unmetered_t:,.3f} t that were fed while no total meter was in service."
        code = "meter.fed_exceeds_total" if more else "meter.total_exceeds_fed"
        yield _finding(code, message, ch4_fed_t=fed_t, ch4_metered_t=metered_t)


def gaps(record: Record) -> Iterator[Finding]:
    for name in record.site.named(*GAS_DEVICES) + record.site.named("electricity-meter", role="generated"):
        if hours := record.unrecorded_min(name) / 60:
            message = f"{name} has no record of {hours:,.2f} of {record.in_service_min(name) / 60:,.0f} hours."
            yield _finding("data.gaps", message, device=name, unrecorded_h=hours)


def unrecorded_consumption(record: Record) -> Iterator[Finding]:
    for meter in record.site.named("electricity-meter", role="consumed"):
        if hours := record.unrecorded_min(meter) / 60:
            charged = [each.value for side in record.each_side for each in unrecorded_mwh(side, meter)]
            missed = (each for side in record.each_side for each in unrecorded_by_rating(side, meter))
            unrated_h = math.fsum(minutes.value for kw, minutes in missed if not kw.value) / 60
            counted_mwh = math.fsum(charged) if charged else None
            if counted_mwh is None:
                outcome = "Project emissions leave them out; give the meter a rated_kw."
            else:
                outcome = f"They count at its rated power, as {counted_mwh:,.3f} MWh."
                if unrated_h > _ROUNDING:
                    outcome += f" That leaves out {unrated_h:,.2f} hours for which it has none; give it a rated_kw."
            message = f"{meter} has no record of {hours:,.2f} hours. {outcome}"
            yield _finding("electricity.unrecorded", message, device=meter, unrecorded_h=hours, counted_mwh=counted_mwh)


def planned_but_unaccounted(record: Record) -> Iterator[Finding]:
    site, plan = record.site, record.site.forecast
    if plan and plan.fuels and not (site.fuels or site.electricity.backup_generator):
        yield _finding("fuel.undeclared", "The forecast burns fossil fuel, but [[fuels]] declares none.")
    measured = electricity_meters(site, "consumed") or site.electricity.consumed_mwh is not None
    if plan and plan.consumed_mwh and not measured:
        yield _finding("electricity.undeclared", "The forecast consumes electricity, but none is metered or declared.")


CHECKS: tuple[Check, ...] = (
    on_each_side(meters_disagree),
    gaps,
    unrecorded_consumption,
    on_each_side(planned_but_unaccounted),
)
