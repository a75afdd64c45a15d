"""Settings that change on given dates, such as stack tests and calibrations, laid over held time."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping

import polars as pl

from flareledger.common.instants import END_OF_TIME_US

Steps = list[tuple[int, float | None]]  # each value stands from its instant on; before the first there is none


def timeline_rows(device_no: int, settings: Mapping[str, Steps]) -> Iterator[dict[str, float | None]]:
    """One row for each span in which none of the device's settings changes."""
    starts_us = sorted({0, *(start_us for steps in settings.values() for start_us, _ in steps)})
    for start_us, end_us in zip(starts_us, [*starts_us[1:], END_OF_TIME_US], strict=True):
        row: dict[str, float | None] = {"device_no": device_no, "from_us": start_us, "until_us": end_us}
        for name, steps in settings.items():
            passed = bisect_right(steps, start_us, key=lambda step: step[0])
            row[name] = steps[passed - 1][1] if passed else None
        yield row


def with_timeline(stretches: pl.DataFrame, timeline: pl.DataFrame) -> pl.DataFrame:
    """Adds the settings in force. A stretch in which one changes is cut there."""
    parts, rest = [], stretches
    while len(rest):
        dated = rest.sort("start_us").join_asof(
            timeline, left_on="start_us", right_on="from_us", by="device_no", check_sortedness=False
        )
        parts.append(dated.with_columns(end_us=pl.min_horizontal("end_us", "until_us")))
        rest = dated.filter(pl.col("end_us") > pl.col("until_us")).with_columns(start_us="until_us")
        rest = rest.select(stretches.columns)
    return pl.concat(parts).with_columns(held_us=pl.col("end_us") - pl.col("start_us")).sort("device_no", "start_us")
