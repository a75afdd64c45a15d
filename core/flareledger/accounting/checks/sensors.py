"""Instruments whose values are valid, but hard to believe."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.annual.stuck_sensors import StuckRun
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks.check import Check
from flareledger.accounting.signals.instruments import instrument_of, plant_at
from flareledger.common.instants import rfc3339
from flareledger.site.device import GAS_DEVICES


def _finding(code: str, message: str, **evidence: str | float | None) -> Finding:
    return Finding(code=code, message=message, evidence=evidence)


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


CHECKS: tuple[Check, ...] = (stuck_sensors, fractions_for_per_cent)
