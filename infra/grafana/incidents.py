"""Incidents, as the workers store them: a table of the open ones, and marks on the charts."""

from infra.grafana.panels import TO_SITE, TONNES, table
from infra.grafana.queries import INFLUXDB, Json, influx

_FROM = 'FROM "ledger"."incidents" WHERE "hidden" = false'

OPEN_INCIDENTS = table(
    "Open incidents",
    influx(
        'SELECT "site", "device" AS "Device", "severity" AS "Severity", "title" AS "What", "start_ms" AS "Since", '
        f'"ch4_forgone_t" AS "Methane forgone", "credits_forgone" AS "Credits forgone" {_FROM} AND "end_ms" = 0',
        "table",
    ),
    {
        "site": TO_SITE,
        **{heading: {} for heading in ("Device", "Severity", "What")},
        "Since": {"unit": "dateTimeFromNow"},
        "Methane forgone": {"unit": TONNES, "decimals": 2},
        "Credits forgone": {"decimals": 1},
    },
    sort_by="Credits forgone",
    empty="No incident is open",
)


def marks(where: str) -> Json:
    """Each is a line at its start."""
    query = f'SELECT "title", "kind", "device" {_FROM} AND {where} AND $timeFilter'
    columns = {"textColumn": "title", "tagsColumn": "kind,device"}
    target = {"rawQuery": True, "query": query, "queryType": "tags", "fromAnnotations": True, **columns}
    return {"name": "Incidents", "datasource": INFLUXDB, "enable": True, "iconColor": "red", "target": target}
