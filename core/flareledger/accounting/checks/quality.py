"""Exclusions, calibrations, fallbacks and samples that touch a record."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import (
    Version,
    end_of_us,
    start_of_us,
    versions_in_service,
)
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks.check import Check, on_each_side
from flareledger.accounting.signals.ch4_samples import sampled_pct
from flareledger.accounting.signals.quality_control import excluded_span_us, overdue_span_us
from flareledger.site.device import DESTROYERS

CALIBRATION_NOTICE_DAYS = 30


def _finding(code: str, message: str, **evidence: str | float | None) -> Finding:
    return Finding(code=code, message=message, evidence=evidence)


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


CHECKS: tuple[Check, ...] = (exclusions, calibrations, stand_ins, on_each_side(too_few_samples))
