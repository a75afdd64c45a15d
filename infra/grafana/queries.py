"""Queries and variables. A query picks stored figures; it never works one out."""

from typing import Any

Json = dict[str, Any]

INFLUXDB = {"type": "influxdb", "uid": "flareledger-influxdb"}
PROMETHEUS = {"type": "prometheus", "uid": "flareledger-prometheus"}

# A name may hold quotes and brackets, so each use of a variable says how Grafana must escape it.
OF_SITE = '"site" =~ /^${site:regex}$/'
OF_DEVICE = OF_SITE + ' AND "device" =~ /^${device:regex}$/'
SITE_LABEL = "site=${site:doublequote}"


def influx(query: str, shape: str = "time_series", alias: str = "$col") -> Json:
    return {"datasource": INFLUXDB, "rawQuery": True, "query": query, "resultFormat": shape, "alias": alias}


def of_year(fields: Json, table: str, where: str = "", by: str = '"site"', shape: str = "table") -> Json:
    """A year's row is stamped 1 January. This takes the year in which the time range ends, however short it is."""
    columns = ", ".join(f'"{field}" AS "{heading}"' for field, heading in fields.items())
    conditions = " AND ".join(filter(None, (where, "time <= ${__to}ms")))
    return influx(
        f'SELECT {columns} FROM "ledger"."{table}" WHERE {conditions} GROUP BY {by} ORDER BY time DESC LIMIT 1', shape
    )


def over_time(expr: str, legend: str) -> Json:
    return {"datasource": PROMETHEUS, "expr": expr, "legendFormat": legend, "range": True, "instant": False}


def at_present(expr: str, shape: str = "time_series") -> Json:
    return {"datasource": PROMETHEUS, "expr": expr, "format": shape, "range": False, "instant": True}


def _variable(name: str, query: str) -> Json:
    on_load, by_name = 1, 1
    return {
        "type": "query",
        "name": name,
        "label": name.title(),
        "datasource": INFLUXDB,
        "query": query,
        "refresh": on_load,
        "sort": by_name,
    }


SITE = _variable("site", 'SHOW TAG VALUES FROM "years" WITH KEY = "site"')
DEVICE = _variable("device", f'SHOW TAG VALUES FROM "device_years" WITH KEY = "device" WHERE {OF_SITE}')
