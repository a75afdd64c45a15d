"""A device through time: its settings as its `changes` leave them, and when it is in service."""

from datetime import date, datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from flareledger.accounting.basics.local_time import day_start_us
from flareledger.common.errors import SiteError
from flareledger.common.instants import END_OF_TIME_US, to_us
from flareledger.site.device import Device
from flareledger.site.model import Site

SpanUs = tuple[int, int]  # the start is included, and the end is not


class Version(NamedTuple):
    """A device's settings from one change to the next. `key` is where the site file last changed them."""

    start_us: int
    end_us: int
    device: Device
    key: str


def start_of_us(moment: date, zone: str) -> int:
    return to_us(moment) if isinstance(moment, datetime) else day_start_us(zone, moment)


def end_of_us(moment: date, zone: str) -> int:
    """A date stands for the whole of that day."""
    return to_us(moment) if isinstance(moment, datetime) else day_start_us(zone, moment + timedelta(days=1))


def versions_of(site: Site, name: str) -> list[Version]:
    """In the order of time, with no gap. The file may list its changes in any order."""
    versions = [Version(0, END_OF_TIME_US, site.devices[name], f"devices.{name}")]
    changes = enumerate(site.devices[name].changes, 1)
    for start_us, no, change in sorted((start_of_us(each.start, site.timezone), no, each) for no, each in changes):
        key, before = f"devices.{name}.changes[{no}]", versions.pop()
        if start_us == before.start_us:
            raise SiteError(f"{key}: it has the same start as {before.key}; make one change of the two")
        try:
            device = before.device.after(change)
        except ValueError as error:
            raise SiteError(f"{key}: {error}") from error
        versions += [before._replace(end_us=start_us), Version(start_us, END_OF_TIME_US, device, key)]
    return versions


def versions_within(site: Site, name: str, start_us: int, end_us: int) -> list[Version]:
    return [each for each in versions_of(site, name) if each.start_us < end_us and each.end_us > start_us]


def device_at(site: Site, name: str, time_us: int) -> Device:
    return versions_within(site, name, time_us, time_us + 1)[0].device


def key_in_force(site: Site, name: str, key: str, time_us: int) -> str:
    """Where the site file gives the value that a device's key has at an instant."""
    value = getattr(device_at(site, name, time_us), key)
    same = takewhile(lambda each: getattr(each.device, key) == value, versions_within(site, name, 0, time_us + 1)[::-1])
    return f"{list(same)[-1].key}.{key}"


def declared_service_us(device: Device, zone: str) -> SpanUs:
    start, end = device.in_service.start, device.in_service.end
    return start_of_us(start, zone) if start else 0, end_of_us(end, zone) if end else END_OF_TIME_US


def versions_in_service(site: Site, name: str, start_us: int = 0, end_us: int = END_OF_TIME_US) -> list[Version]:
    """Each is cut to the time in which the device is in service, between these instants."""
    found = []
    for each in versions_of(site, name):
        first_us, last_us = declared_service_us(each.device, site.timezone)
        first_us, last_us = max(each.start_us, first_us, start_us), min(each.end_us, last_us, end_us)
        if first_us < last_us:
            found.append(each._replace(start_us=first_us, end_us=last_us))
    return found


def time_in_service_us(site: Site, name: str, start_us: int, end_us: int) -> int:
    return sum(each.end_us - each.start_us for each in versions_in_service(site, name, start_us, end_us))


def is_in_service(site: Site, name: str, time_us: int) -> bool:
    return bool(versions_in_service(site, name, time_us, time_us + 1))
