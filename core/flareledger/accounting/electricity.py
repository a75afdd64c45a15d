"""A year's metered electricity."""

from flareledger.accounting.record import Record


def generated_mwh(record: Record) -> float:
    return record.total("energy_kwh", record.site.named("electricity-meter", role="generated")) / 1000


def unrecorded_mwh(record: Record, meter: str) -> float:
    """Time that a consumption meter missed counts at its rated power, where the site file gives one."""
    return (record.site.devices[meter].rated_kw or 0) * record.unrecorded_min(meter) / 60 / 1000


def consumed_mwh(record: Record) -> float:
    meters = record.site.named("electricity-meter", role="consumed")
    return record.total("energy_kwh", meters) / 1000 + sum(unrecorded_mwh(record, meter) for meter in meters)
