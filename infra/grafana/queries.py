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


def shown(columns: str, table: str, where: str = "", by: str = "") -> str:
    """What follows FROM, to leave out hidden rows. Only outside a subquery does a row that lacks the field pass."""
    where, by = where and f" WHERE {where}", by and f" GROUP BY {by}"
    return f'(SELECT {columns}, "hidden" FROM "ledger"."{table}"{where}{by}) WHERE "hidden" != true{by}'


def of_year(fields: Json, table: str, where: str = "", by: str = '"site"', shape: str = "table") -> Json:
    """A year's row is stamped 1 January. This takes the year in which the time range ends, however short it is.

    The row is picked before it is judged, or an earlier year's would take the place of one that is hidden.
    """
    columns = ", ".join(f'"{field}" AS "{heading}"' for field, heading in fields.items())
    conditions = " AND ".join(filter(None, (where, "time <= ${__to}ms")))
    latest = ", ".join(('last("ch4_fed_t") AS "latest"', *(f'"{field}"' for field in fields)))
    return influx(f"SELECT {columns} FROM {shown(latest, table, conditions, by)}", shape)


def over_time(expr: str, legend: str) -> Json:
    return {"datasource": PROMETHEUS, "expr": expr, "legendFormat": legend, "range": True, "instant": False}


def at_present(expr: str, shape: str = "time_series") -> Json:
    return {"datasource": PROMETHEUS, "expr": expr, "format": shape, "range": False, "instant": True}


def _variable(name: str, table: str, where: str = "") -> Json:
    """SHOW TAG VALUES would list hidden rows too."""
    rows = shown(f'"{name}", "ch4_fed_t"', table, where)
    on_load, by_name = 1, 1
    return {
        "type": "query",
        "name": name,
        "label": name.title(),
        "datasource": INFLUXDB,
        "query": f'SELECT DISTINCT("{name}") AS "value" FROM {rows}',
        "refresh": on_load,
        "sort": by_name,
    }


SITE = _variable("site", "years")
DEVICE = _variable("device", "device_years", OF_SITE)
