"""Whose instrument gives a signal, and how long its values may hold."""

from collections.abc import Mapping
from typing import NamedTuple

from flareledger.accounting.basics.device_history import Stage, Version, versions_within
from flareledger.common.errors import SiteError
from flareledger.common.instants import HOUR_US, SECOND_US
from flareledger.common.wording import nearest
from flareledger.site.device import Device
from flareledger.site.model import Site

Plant = Mapping[str, Version]  # each of a site's devices, as it is at one time


class Instrument(NamedTuple):
    """The signal that stands behind a field, once each `from` and `of` has been followed."""

    device: str
    field: str
    above: float | None = None  # where the field is a flag, and this signal a number
    lenders: tuple[str, ...] = ()  # the other devices on the way to it, its own included


class Timing(NamedTuple):
    """A value holds until the next if that comes within `longest_us`, and otherwise for `usual_us`."""

    usual_us: int
    longest_us: int

    @property
    def is_on_change(self) -> bool:
        return self.usual_us == self.longest_us

    @property
    def slack_us(self) -> int:
        """How far back a value can lengthen the one before it."""
        return self.longest_us - self.usual_us

    @staticmethod
    def every(interval_s: int) -> "Timing":
        """So clock jitter costs nothing, and a missing value earns nothing."""
        return Timing(interval_s * SECOND_US, interval_s * SECOND_US * 3 // 2)


def plant_at(site: Site, hour_start_us: int) -> Plant:
    """As it is at the end of that hour."""
    end_us = hour_start_us + HOUR_US
    return {name: versions_within(site, name, end_us - 1, end_us)[0] for name in site.devices}


def timing_of(device: Device, field: str) -> Timing:
    if hold_s := device.field(field).hold_s:
        return Timing(hold_s * SECOND_US, hold_s * SECOND_US)
    return Timing.every(device.interval_s_of(field))


def instrument_of(plant: Plant, name: str, field: str) -> Instrument:
    path, above = [(name, field)], None
    while (settings := plant[name].device.field(field)).lender or settings.of:
        key = f"{plant[name].key_of(field)}.from"
        name, field = settings.lender or name, settings.of or field
        above = settings.above if settings.of else above
        if name not in plant:
            raise SiteError(f"{key}: unknown device {name!r}; {nearest(name, plant)}")
        if (name, field) in path:
            loop = " -> ".join(each for each, _ in (*path[path.index((name, field)) :], (name, field)))
            raise SiteError(f"{key}: it loops ({loop}); remove `from` on the device that has the instrument")
        path.append((name, field))
    return Instrument(name, field, above, tuple(dict.fromkeys(each for each, _ in path if each != path[0][0])))


def instruments_in_use(stage: Stage) -> dict[str, Version]:
    """The devices in service, and any other that still lends them a signal, with only that signal's calibrations."""
    lent: dict[str, set[str]] = {}
    for name in stage.in_service:
        for instrument in (instrument_of(stage.plant, name, field) for field in stage.plant[name].device.fields):
            for lender in set(instrument.lenders) - stage.in_service:
                lent.setdefault(lender, set()).add(instrument.field)
    found = {name: stage.plant[name] for name in stage.in_service}
    for name, fields in lent.items():
        version = stage.plant[name]
        calibrations = [each for each in version.device.calibrations if fields.intersection(each.fields)]
        found[name] = version._replace(device=version.device.model_copy(update={"calibrations": calibrations}))
    return found
