"""Methane that was recorded, but counts for nothing because of what the site file says of its device."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import key_in_force, versions_within
from flareledger.accounting.basics.finding import Finding


def out_of_service(record: Record) -> Iterator[Finding]:
    site = record.site
    for name in site.devices:
        if tonnes := record.total("ch4_out_of_service_t", [name]):
            versions = versions_within(site, name, record.start_us, record.end_us)
            dated = (each for each in versions if each.device.in_service.given)
            keys = dict.fromkeys(key_in_force(site, name, "in_service", each.start_us) for each in dated)
            key = " or ".join(keys) or f"devices.{name}.in_service"
            yield Finding(
                code="device.out_of_service",
                message=f"{name} recorded {tonnes:,.3f} t of methane while out of service, which count for nothing. "
                f"If it was in service then, correct {key}.",
                evidence={"device": name, "ch4_out_of_service_t": tonnes, "key": key},
            )


def removed_devices(record: Record) -> Iterator[Finding]:
    for each in record.removed:
        amounts = [f"{each.ch4_fed_t:,.3f} t of methane, of which {each.ch4_destroyed_t:,.3f} t were destroyed"]
        amounts = amounts if each.ch4_fed_t or not each.energy_kwh else []
        amounts += [f"{each.energy_kwh:,.0f} kWh"] if each.energy_kwh else []
        yield Finding(
            code="device.removed",
            message=f"{each.device} is no longer in the site file, so its stored hours count for nothing: "
            f"{', and '.join(amounts)}. Put it back, and give devices.{each.device}.in_service.end.",
            evidence=each.model_dump(exclude={"year"}),
        )
