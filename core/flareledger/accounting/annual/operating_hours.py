"""The hours for which each device worked: ACM0001 v11, section III; AM0003 v3's flare working hours."""

from flareledger.accounting.annual.record import Record
from flareledger.site.device import DESTROYERS


def _operating_h(record: Record, name: str) -> float | None:
    minutes = record.total("operating_min", [name])
    # Hours of store format 1 read as 0 minutes, which a device that destroyed methane cannot have had.
    is_known = record.total("hour_count", [name]) and (minutes or not record.total("ch4_destroyed_t", [name]))
    return minutes / 60 if is_known else None


def operating_h(record: Record) -> dict[str, float | None]:
    """Of each flare and gas user in service. None where the record does not say."""
    return {name: _operating_h(record, name) for name in record.in_service(*DESTROYERS)}
