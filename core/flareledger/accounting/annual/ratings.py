"""A consumption meter's `rated_kw` through time. The time that it missed is charged at the rating then in force."""

from itertools import pairwise
from typing import NamedTuple

from flareledger.accounting.basics.device_history import SpanUs, key_in_force, versions_in_service
from flareledger.accounting.basics.local_time import hour_start_us
from flareledger.common.instants import HOUR_US
from flareledger.site.model import Site


class Rating(NamedTuple):
    """For a run of whole hours."""

    span_us: SpanUs
    rated_kw: float  # 0 where the site file gives none
    key: str


def ratings_of(site: Site, meter: str, start_us: int, end_us: int) -> list[Rating]:
    """They cover the span. An hour does not say which of its minutes were missed, so it takes its highest rating."""
    versions, zone = versions_in_service(site, meter, start_us, end_us), site.timezone
    edges_us = {start_us, end_us}
    for change_us in (each.start_us for each in versions[1:]):
        edges_us.add(hour_us := hour_start_us(zone, change_us))
        if hour_us < change_us:
            edges_us.add(min(end_us, hour_start_us(zone, hour_us + HOUR_US)))
    ratings: list[Rating] = []
    for first_us, last_us in pairwise(sorted(edges_us)):
        if in_force := [each for each in versions if each.start_us < last_us and each.end_us > first_us]:
            highest = max(in_force, key=lambda each: each.device.rated_kw or 0)
            rated_kw, key = highest.device.rated_kw or 0, key_in_force(site, meter, "rated_kw", highest.start_us)
            if not ratings or ratings[-1].rated_kw != rated_kw:
                ratings.append(Rating((first_us if ratings else start_us, last_us), rated_kw, key))
        if ratings:
            ratings[-1] = ratings[-1]._replace(span_us=(ratings[-1].span_us[0], last_us))
    return ratings
