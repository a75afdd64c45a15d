"""Who is losing credits right now, and each site's year against its cap."""

from infra.grafana.incidents import OPEN_INCIDENTS
from infra.grafana.panels import BAD, GOOD, TO_DEVICE, TO_SITE, TONNES, dashboard, stat, table
from infra.grafana.queries import Json, at_present, of_year

_SILENT = "max by (site) (flareledger_site_silent)"
_LAST_READING = "max by (site) (flareledger_site_last_reading_timestamp_seconds)"
# Not vector(0): with no worker watching, nobody knows that nothing is lost.
_OR_NOTHING = "or 0 * count(flareledger_site_silent)"


def _losing(labels: str = "") -> str:
    return f"max by (site, device, state) (flareledger_device_losing_tonnes_per_hour{labels})"


def losing_now(labels: str = "") -> Json:
    return table(
        "Losing methane now",
        at_present(_losing(labels), "table"),
        {
            "site": TO_SITE,
            "device": TO_DEVICE,
            "state": {"displayName": "Why"},
            "Value": {"displayName": "Methane fed", "unit": "suffix: t/h", "decimals": 3},
        },
        sort_by="Methane fed",
        empty="No loss is reported",
        about="By each device's latest reading. Methane fed is 0 where it is not measured.",
    )


_SILENT_SITES = table(
    "Silent sites",
    at_present(f"1000 * {_LAST_READING} and {_SILENT} == 1", "table"),
    {
        "site": TO_SITE,
        "Value": {
            "displayName": "Last reading",
            "unit": "dateTimeFromNow",
            "mappings": [{"type": "value", "options": {"0": {"text": "never"}}}],
        },
    },
    sort_by="Last reading",
    empty="No silence is reported",
)

_YEAR_COLUMNS = {
    "site_name": "Name",
    "year": "Year",
    "share_of_annual_cap": "Share of annual cap",
    "ch4_destroyed_t": "Destroyed",
    "annual_cap_t": "Annual cap",
    "cap_t": "Cap in force",
    "cap_basis": "Basis",
    "credits": "Credits",
    "coverage": "Recorded",
    "stale": "Stale",
    "fault": "Fault",
}
_GAUGE = {
    "unit": "percentunit",
    "min": 0,
    "max": 1,
    "custom.cellOptions": {"type": "gauge", "mode": "basic"},
    "thresholds": {"mode": "absolute", "steps": [{"value": None, "color": GOOD}, {"value": 0.9, "color": BAD}]},
}
_YEARS = table(
    "Each site's year",
    of_year(_YEAR_COLUMNS, "years"),
    {
        "site": TO_SITE,
        **{heading: {} for heading in _YEAR_COLUMNS.values()},
        **{heading: {"unit": TONNES, "decimals": 1} for heading in ("Destroyed", "Annual cap", "Cap in force")},
        "Share of annual cap": _GAUGE,
        "Recorded": {"unit": "percentunit", "decimals": 1},
    },
    sort_by="Share of annual cap",
    empty="-",
    about="Tonnes of methane in closed hours. The cap in force may be a total meter's, which grows through the year.",
)

DASHBOARD = dashboard(
    "Fleet",
    ("now-24h", "now"),
    [],
    (
        4,
        [
            stat("Devices losing", at_present(f"count({_losing()}) {_OR_NOTHING}"), warns=True),
            stat("Methane fed to them", at_present(f"sum({_losing()}) {_OR_NOTHING}"), "suffix: t/h", 2, warns=True),
            stat("Sites silent", at_present(f"sum({_SILENT})"), warns=True),
            stat("Sites watched", at_present(f"count({_SILENT})")),
        ],
    ),
    (8, [OPEN_INCIDENTS]),
    (8, [losing_now(), _SILENT_SITES]),
    (16, [_YEARS]),
)
