"""What a verifier asks about, whatever the methodology. One small check for each question."""

import math
from collections.abc import Callable, Iterable, Iterator

from flareledger.accounting.annual.activity import electricity_meters, unrecorded_by_rating, unrecorded_mwh
from flareledger.accounting.annual.record import Record
from flareledger.accounting.annual.stuck_sensors import StuckRun
from flareledger.accounting.basics.device_history import (
    Version,
    end_of_us,
    start_of_us,
    versions_in_service,
)
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.sides import findings_of_sides
from flareledger.accounting.checks.service import out_of_service, removed_devices, unmetered
from flareledger.accounting.checks.signals import nearly_always_unmet, never_heard, slow_or_missing
from flareledger.accounting.signals.ch4_samples import sampled_pct
from flareledger.accounting.signals.instruments import instrument_of, plant_at
from flareledger.accounting.signals.quality_control import excluded_span_us, overdue_span_us
from flareledger.common.instants import rfc3339
from flareledger.site.crediting_period import CapBasis
from flareledger.site.device import DESTROYERS, GAS_DEVICES

METERS_AGREE_WITHIN = 0.05
WELL_ABOVE_FORECAST = 0.10
CALIBRATION_NOTICE_DAYS = 30
_ROUNDING = 1e-9

Check = Callable[[Record], Iterable[Finding]]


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


def stuck_sensors(record: Record) -> Iterator[Finding]:
    """A shared instrument is named once, at its owner, with its longest run."""
    longest: dict[tuple[str, str], StuckRun] = {}
    for run in sorted(record.stuck_runs, key=lambda run: -run.hours):
        longest.setdefault(instrument_of(plant_at(record.site, run.start_us), run.device, run.field)[:2], run)
    for (name, field), run in sorted(longest.items()):
        since = rfc3339(run.start_us, record.site.timezone)
        message = f"{name} gave {field} = {run.value:g} without change for {run.hours} hours from {since}."
        yield _finding("sensor.stuck", message, device=name, field=field, since=since, hours=run.hours)


def fractions_for_per_cent(record: Record) -> Iterator[Finding]:
    for name in record.site.named(*GAS_DEVICES):
        low_min = record.total("ch4_below_1pct_min", [name])
        if low_min and low_min >= min(24 * 60, record.total("recorded_min", [name]) / 2):
            message = f"{name} had methane of 1 % or less for {low_min / 60:,.2f} hours. Is 0.5 being sent for 50 %?"
            yield _finding("sensor.fraction_for_pct", message, device=name, hours=low_min / 60)


def _touches(version: Version, start_us: int, end_us: int) -> bool:
    return start_us < version.end_us and end_us > version.start_us


def exclusions(record: Record) -> Iterator[Finding]:
    for name, versions in record.versions_in_use.items():
        for each in dict.fromkeys(
            each
            for version in versions
            for each in version.device.exclusions
            if _touches(version, *excluded_span_us(each, record.site.timezone))
        ):
            start, end = each.start.isoformat(), each.end.isoformat()
            message = f"{name} is excluded from {start} to {end}: {each.reason}"
            yield _finding("quality.excluded", message, device=name, start=start, end=end, reason=each.reason)


def calibrations(record: Record) -> Iterator[Finding]:
    zone = record.site.timezone
    for name, versions in record.versions_in_use.items():
        for each in dict.fromkeys(each for version in versions for each in version.device.calibrations):
            subject = f"The calibration of {name}'s {each.field}"
            evidence = {"device": name, "field": each.field, "due": str(each.due)}
            in_force = (version for version in versions if each in version.device.calibrations)
            if each.is_late and any(_touches(version, *overdue_span_us(each, zone)) for version in in_force):
                done = f"was done on {each.done}" if each.done else "is not done"
                message = (
                    f"{subject} fell due on {each.due} and {done}. Values in between move by {each.error_pct:g} %."
                )
                yield _finding("calibration.overdue", message, **evidence, error_pct=each.error_pct)
            elif not each.done and 0 <= (each.due - record.last_day).days <= CALIBRATION_NOTICE_DAYS:
                on_that_day = versions_in_service(
                    record.site, name, start_of_us(each.due, zone), end_of_us(each.due, zone)
                )
                if any(each in version.device.calibrations for version in on_that_day):
                    yield _finding("calibration.due_soon", f"{subject} falls due on {each.due}.", **evidence)


def stand_ins(record: Record) -> Iterator[Finding]:
    for name in record.site.named(*DESTROYERS):
        if tonnes := record.total("ch4_substituted_t", [name]):
            message = f"{tonnes:,.3f} t of the methane fed to {name} rests on a fallback value."
            yield _finding("quality.substituted", message, device=name, ch4_substituted_t=tonnes)


def too_few_samples(record: Record) -> Iterator[Finding]:
    for name, versions in record.versions.items():
        if any(each.device.ch4_samples and sampled_pct(each.device, record.period, name) is None for each in versions):
            message = f"{name}'s methane samples are not used until the year has four, with one in each quarter."
            yield _finding("samples.too_few", message, device=name)


def _on_each_side(check: Check) -> Check:
    """For what rests on a crediting period's own settings or days."""

    def on_sides(record: Record) -> list[Finding]:
        sides = record.each_side
        return findings_of_sides([side.period for side in sides], [list(check(side)) for side in sides])

    return on_sides


_CHECKS = (
    _on_each_side(meters_disagree),
    gaps,
    never_heard,
    slow_or_missing,
    nearly_always_unmet,
    unrecorded_consumption,
    _on_each_side(planned_but_unaccounted),
    stuck_sensors,
    fractions_for_per_cent,
    exclusions,
    calibrations,
    stand_ins,
    _on_each_side(too_few_samples),
    out_of_service,
    unmetered,
    removed_devices,
)


def of_record(record: Record) -> Iterator[Finding]:
    for check in _CHECKS:
        yield from check(record)
