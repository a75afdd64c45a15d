"""Devices whose readings have stopped, or keep stopping."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from flareledger.accounting.basics.device_history import SpanUs, versions_in_service
from flareledger.common.instants import HOUR_US
from flareledger.incidents.history import History
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import SAME_INCIDENT_WITHIN_US

_SHORT_GAPS_FROM_SHARE = 0.25  # of their time


class _Silence(NamedTuple):
    start_us: int
    end_us: int
    device: str
    gaps_us: tuple[SpanUs, ...]


def _gaps(spans_us: list[SpanUs], start_us: int, end_us: int) -> Iterator[SpanUs]:
    for first_us, last_us in (*sorted(spans_us), (end_us, end_us)):
        if start_us < min(first_us, end_us):
            yield start_us, min(first_us, end_us)
        start_us = max(start_us, last_us)


def _silences(history: History, device: str, from_us: int, last_us: int) -> Iterator[_Silence]:
    """A long gap stands alone. Short ones count together, where they take much of the time."""
    service_us = [(it.start_us, it.end_us) for it in versions_in_service(history.site, device, from_us, last_us)]
    runs: list[list[SpanUs]] = []
    for gap in _gaps([*history.heard_us[device], *_gaps(service_us, from_us, last_us)], from_us, last_us):
        if gap[1] - gap[0] >= history.silent_after_us(device, gap[0]):
            yield _Silence(*gap, device, (gap,))
        elif gap[1] < last_us and runs and gap[0] - runs[-1][-1][1] < SAME_INCIDENT_WITHIN_US:
            runs[-1].append(gap)
        elif gap[1] < last_us:  # or else its reading may be on its way
            runs.append([gap])
    for run in runs:
        missed_us, (start_us, end_us) = sum(last - first for first, last in run), (run[0][0], run[-1][1])
        if missed_us >= max(
            2 * history.silent_after_us(device, start_us), _SHORT_GAPS_FROM_SHARE * (end_us - start_us)
        ):
            is_going_on = last_us - end_us < SAME_INCIDENT_WITHIN_US
            yield _Silence(start_us, last_us if is_going_on else end_us, device, tuple(run))


def _forgone_t(history: History, silence: _Silence) -> float | None:
    """At its usual rate. An hour that has ended says what it really earned, and what the other devices made up."""
    hour_us, usual_t, is_own = pl.col("hour_start_us"), pl.col("usual_destroyed_t"), pl.col("device") == silence.device
    earlier = history.hours.filter(is_own, "destroys", hour_us <= silence.start_us)["usual_destroyed_t"]
    if earlier.is_empty() or (rate := earlier[-1]) is None:
        return None
    gaps = pl.DataFrame(silence.gaps_us, ["start_us", "end_us"], orient="row")
    hours = (
        history.hours.filter(
            "destroys", hour_us.is_between(silence.start_us - HOUR_US, min(silence.end_us, history.until_us - HOUR_US))
        )
        .group_by(hour_us)
        .agg(
            own_t=pl.col("ch4_destroyed_t").filter(is_own).sum(),
            made_up_t=(pl.col("ch4_destroyed_t") - usual_t).filter(~is_own).sum(),
        )
        .join(gaps, how="cross")
        .group_by(hour_us, "own_t", "made_up_t")
        .agg(
            silent_us=(pl.min_horizontal("end_us", hour_us + HOUR_US) - pl.max_horizontal("start_us", hour_us))
            .clip(0)
            .sum()
        )
        .filter(pl.col("silent_us") > 0)
    )
    of_hours_t = hours.select((rate - pl.col("own_t") - pl.col("made_up_t").clip(0)).clip(0).sum()).item()
    other_us = sum(last - first for first, last in silence.gaps_us) - int(hours["silent_us"].sum())
    return float(of_hours_t + rate * other_us / HOUR_US)


def silences(history: History, from_us: Mapping[str, int], last_us: int) -> Iterator[Found]:
    """Each device is missed from its `from_us` on. Where all in service fall silent together, that is one incident."""
    left = sorted(it for name in history.site.devices for it in _silences(history, name, from_us[name], last_us))
    while left:
        first = left[0]
        near = (it for it in left if max(it.start_us - first.start_us, abs(it.end_us - first.end_us)) <= HOUR_US)
        alike = [it for it in near if it.start_us < first.end_us]
        own = alike if {it.device for it in alike} >= history.in_service_at(first.start_us) else [first]
        left, end_us = [it for it in left if it not in own], max(it.end_us for it in own)
        device, detail = (
            first.device if len({it.device for it in own}) == 1 else None,
            "again and again" * (len(first.gaps_us) > 1),
        )
        known_t = [tonnes for it in own if (tonnes := _forgone_t(history, it)) is not None]
        found = Found("silent", device, first.start_us, end_us, detail, is_estimate=True)
        yield history.valued(found, sum(known_t) if known_t else None, is_open=end_us >= history.until_us)
