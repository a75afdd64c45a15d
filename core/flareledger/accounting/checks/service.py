"""What was recorded, but counts for nothing because of what the site file says of its device."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import key_in_force, versions_within
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks.check import Check
from flareledger.accounting.checks.stakes import destroyed_share, usual_efficiency
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import Withdrawal
from flareledger.site.device import DESTROYERS

_OUT_OF_SERVICE = {"ch4_out_of_service_t": "{:,.3f} t of methane", "energy_out_of_service_kwh": "{:,.0f} kWh"}


def out_of_service(record: Record) -> Iterator[Finding]:
    site = record.site
    for name in site.devices:
        sums = {column: record.total(column, [name]) for column in _OUT_OF_SERVICE}
        if amounts := {column: amount for column, amount in sums.items() if amount}:
            recorded = " and ".join(_OUT_OF_SERVICE[column].format(amount) for column, amount in amounts.items())
            versions = versions_within(site, name, record.start_us, record.end_us)
            dated = (each for each in versions if each.device.in_service.given)
            keys = dict.fromkeys(key_in_force(site, name, "in_service", each.start_us) for each in dated)
            key = " or ".join(keys) or f"devices.{name}.in_service"
            stake_tco2e = record.tco2e("ch4_out_of_service_t", [name]) * usual_efficiency(site.devices[name])
            yield Finding(
                code="device.out_of_service",
                severity="warning",
                message=f"{name} recorded {recorded} while out of service, which count for nothing.",
                action=f"If it was in service then, correct {key}.",
                at_stake_tco2e=stake_tco2e or None,
                evidence={"device": name, **amounts, "key": key},
            )


def unmetered(record: Record) -> Iterator[Finding]:
    if tonnes := record.of_destroyers("ch4_unmetered_t"):
        key = " or ".join(f"devices.{name}.in_service" for name in record.site.named("total-meter"))
        yield Finding(
            code="meter.not_in_service",
            severity="note",
            message=f"{tonnes:,.3f} t of methane were fed while no total meter was in service, so no meter caps them.",
            action=f"If one was in service then, correct {key}.",
            at_stake_tco2e=record.tco2e("ch4_unmetered_t", record.site.named(*DESTROYERS)) * destroyed_share(record),
            evidence={"ch4_unmetered_t": tonnes, "key": key},
        )


def removed_devices(record: Record) -> Iterator[Finding]:
    for each in record.removed:
        amounts = [f"{each.ch4_fed_t:,.3f} t of methane, of which {each.ch4_destroyed_t:,.3f} t were destroyed"]
        amounts = amounts if each.ch4_fed_t or not each.energy_kwh else []
        amounts += [f"{each.energy_kwh:,.0f} kWh"] if each.energy_kwh else []
        is_withdrawn = any(it.device == each.device for it in journal_of(record.site).standing(Withdrawal))
        unless = " If its readings were withdrawn and sent again under a new name, nothing is lost." * is_withdrawn
        yield Finding(
            code="device.removed",
            severity="warning",
            message=f"{each.device} is no longer in the site file, so its stored hours count for nothing: "
            f"{', and '.join(amounts)}.",
            action=f"Put it back, and give devices.{each.device}.in_service.end.{unless}",
            at_stake_tco2e=each.ch4_destroyed_t * record.gwp or None,
            evidence=each.model_dump(exclude={"year"}),
        )


CHECKS: tuple[Check, ...] = (out_of_service, unmetered, removed_devices)
