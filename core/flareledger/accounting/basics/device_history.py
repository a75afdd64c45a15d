"""A device through time: its settings as its `changes` leave them, and when it is in service."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from itertools import chain, pairwise, takewhile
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
    field_keys: Mapping[str, str] = {}  # for each of its `fields` that a change has set: that change

    def key_of(self, field: str) -> str:
        """Where the site file sets this signal's keys, or would."""
        own = self.key.partition(".changes[")[0] if field in self.device.fields else self.key
        return f"{self.field_keys.get(field, own)}.fields.{field}"


def start_of_us(moment: date, zone: str) -> int:
    return to_us(moment) if isinstance(moment, datetime) else day_start_us(zone, moment)


def end_of_us(moment: date, zone: str) -> int:
    """A date stands for the whole of that day."""
    return to_us(moment) if isinstance(moment, datetime) else day_start_us(zone, moment + timedelta(days=1))


def versions_of(site: Site, name: str) -> list[Version]:
    """In the order of time, with no gap. The file may list its changes in any order."""
    versions = [Version(0, END_OF_TIME_US, site.devices[name].with_every_exclusion(), f"devices.{name}")]
    changes = enumerate(site.devices[name].changes, 1)
    for start_us, no, change in sorted((start_of_us(each.start, site.timezone), no, each) for no, each in changes):
        key, before = f"devices.{name}.changes[{no}]", versions.pop()
        if start_us == before.start_us:
            raise SiteError(f"{key}: it has the same start as {before.key}; make one change of the two")
        try:
            device = before.device.after(change)
        except ValueError as error:
            raise SiteError(f"{key}: {error}") from error
        field_keys = {**before.field_keys, **dict.fromkeys(change.fields, key)}
        versions += [before._replace(end_us=start_us), Version(start_us, END_OF_TIME_US, device, key, field_keys)]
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


def is_retired(site: Site, name: str, time_us: int) -> bool:
    return not is_in_service(site, name, time_us) and time_in_service_us(site, name, 0, time_us) > 0


class Stage(NamedTuple):
    """A span in which no device of a site changes, starts or retires, and no crediting period is renewed."""

    start_us: int
    end_us: int
    site: Site  # as its crediting period has it
    plant: dict[str, Version]
    in_service: frozenset[str]


def period_starts_us(site: Site) -> list[tuple[int, Site]]:
    first, *renewed = site.by_crediting_period()
    return [(0, first), *((day_start_us(site.timezone, each.crediting_period.start), each) for each in renewed)]


def site_at(site: Site, time_us: int) -> Site:
    """As the crediting period then in force has it. Outside them all, the one before serves, or else the first."""
    return next(each for from_us, each in reversed(period_starts_us(site)) if from_us <= time_us)


def stages_of(site: Site) -> list[Stage]:
    versions, periods = {name: versions_of(site, name) for name in site.devices}, period_starts_us(site)
    edges_us = {END_OF_TIME_US, *(start_us for start_us, _ in periods)}
    for each in chain(*versions.values()):
        edges_us |= {each.start_us, *declared_service_us(each.device, site.timezone)}
    stages = []
    for start_us, end_us in pairwise(sorted(edges_us)):
        plant = {name: next(each for each in own if start_us < each.end_us) for name, own in versions.items()}
        service_us = {name: declared_service_us(each.device, site.timezone) for name, each in plant.items()}
        in_service = frozenset(name for name, span in service_us.items() if span[0] <= start_us < span[1])
        stages.append(Stage(start_us, end_us, site_at(site, start_us), plant, in_service))
    return stages
