"""One device's readings with their limits, and each hour's efficiency and rule."""

from infra.grafana.incidents import marks
from infra.grafana.panels import BAD, DASHED, POOR, TONNES, chart, dashboard, timeline
from infra.grafana.queries import DEVICE, OF_DEVICE, OF_SITE, SITE, Json, influx

_HOUR_MS = 3_600_000
_LIMIT = {**DASHED, "custom.drawStyle": "line", "color": {"mode": "fixed", "fixedColor": BAD}}
_LIMITS: Json = {"Lower limit": _LIMIT, "Upper limit": _LIMIT}
_HOURLY = {"drawStyle": "bars", "barAlignment": 1, "fillOpacity": 60, "lineWidth": 1, "axisSoftMin": 0}
# Points, because a line would bridge the time for which there is no reading.
_POINTS = {"drawStyle": "points", "pointSize": 3}


def _readings(columns: str) -> Json:
    return influx(
        f'SELECT {columns} FROM "readings"."readings" WHERE {OF_DEVICE} AND $timeFilter '
        "GROUP BY time($__interval) fill(none)"
    )


def _limits(low: str, high: str) -> Json:
    """They are stored once a year, so they are carried forward day by day to make a line."""
    return influx(
        f'SELECT last("{low}") AS "Lower limit", last("{high}") AS "Upper limit" FROM "ledger"."device_years" '
        f'WHERE {OF_DEVICE} AND "{high}" >= 0 AND time >= ${{__from}}ms - 367d AND time <= ${{__to}}ms + 1d '
        "GROUP BY time(1d) fill(previous)"
    )


def _hours(columns: str) -> Json:
    """A flow that is logged on change gives hours that have not begun."""
    return influx(
        f'SELECT {columns} FROM "ledger"."hours" '
        f'WHERE {OF_DEVICE} AND "hour_count" > 0 AND $timeFilter AND time <= now()'
    )


_RULES = timeline(
    "Each hour's rule, and the state at its last reading",
    _hours('"rule" AS "Rule", "state" AS "State"'),
    dict.fromkeys(("cold", "no-flame", "not-running", "untested", "unmeasured"), BAD)
    | dict.fromkeys(("out-of-spec", "out-of-range"), POOR)
    | {"idle": "gray"},
    gap_ms=_HOUR_MS,
) | {"description": "The hour in progress is provisional: a sound flare can show as cold until its 41st minute."}

DASHBOARD = dashboard(
    "Flare",
    ("now-24h", "now"),
    [SITE, DEVICE],
    (5, [_RULES]),
    (
        8,
        [
            chart(
                "Temperature",
                "celsius",
                _readings('min("flare_temp_c") AS "Lowest", max("flare_temp_c") AS "Highest"'),
                _limits("temp_low_c", "temp_high_c"),
                fields=_LIMITS,
                style=_POINTS,
            ),
            chart(
                "Flow",
                "suffix: Nm³/h",
                _readings('mean("flow_nm3h") AS "Flow", mean("flow_m3h") AS "Actual flow"'),
                _limits("flow_low_nm3h", "flow_high_nm3h"),
                fields=_LIMITS | {"Actual flow": {"unit": "suffix: m³/h"}},
                style=_POINTS,
            ),
        ],
    ),
    (
        8,
        [
            chart("Methane fraction", "percent", _readings('mean("ch4_pct") AS "Methane"'), style=_POINTS),
            chart("Each hour's efficiency", "percentunit", _hours('"efficiency" AS "Efficiency"'), style=_HOURLY),
            chart(
                "Each hour's methane",
                TONNES,
                _hours('"ch4_fed_t" AS "Fed", "ch4_destroyed_t" AS "Destroyed"'),
                style=_HOURLY,
            ),
        ],
    ),
    annotations=[marks(OF_SITE)],
)
