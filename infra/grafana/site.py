"""One site's year: against cap and forecast, by device, and what was lost."""

from infra.grafana.fleet import losing_now
from infra.grafana.panels import DASHED, TO_DEVICE, TONNES, bars, chart, dashboard, stat, table
from infra.grafana.queries import OF_SITE, SITE, SITE_LABEL, Json, influx, of_year, shown

LOSSES = {
    "lost_cold_t": "Cold flare",
    "lost_no_flame_t": "No flame",
    "lost_out_of_spec_t": "Out of range",
    "lost_not_running_t": "Not running",
    "lost_untested_t": "Untested",
    "lost_flare_slip_t": "Normal flare slip",
    "lost_above_cap_t": "Above the cap",
}


def _figure(title: str, field: str, unit: str, decimals: int = 0) -> Json:
    return stat(title, of_year({field: title}, "years", OF_SITE), unit, decimals)


def _by_month(field: str, name: str) -> Json:
    months = shown(f'"{field}"', "months", f'{OF_SITE} AND "{field}" >= 0 AND $timeFilter')
    return influx(f'SELECT "{field}" AS "{name}" FROM {months}')


_RUNNING_TOTAL = chart(
    "Running total against cap and forecast",
    TONNES,
    _by_month("destroyed_so_far_t", "Methane destroyed"),
    _by_month("forecast_so_far_t", "Forecast"),
    _by_month("annual_cap_t", "Annual cap"),
    fields={"Forecast": DASHED, "Annual cap": {"custom.showPoints": "never"}},
    style={"showPoints": "always", "axisSoftMin": 0},
    about="At each month's end. The month in progress shows its total so far.",
)

_DEVICE_COLUMNS = {
    "kind": "Kind",
    "retired": "Status",
    "ch4_fed_t": "Methane fed",
    "ch4_destroyed_t": "Destroyed",
    "pe_flare_tco2e": "Flare emissions",
    "coverage": "Recorded",
}
_RETIRED = {"type": "value", "options": {"true": {"text": "retired"}, "false": {"text": "-"}}}
_DEVICES = table(
    "By device",
    of_year(_DEVICE_COLUMNS, "device_years", OF_SITE, by='"site", "device"'),
    {
        "site": {},
        "device": TO_DEVICE,
        "Kind": {},
        "Status": {"mappings": [_RETIRED], "noValue": "-"},
        "Methane fed": {"unit": TONNES, "decimals": 1},
        "Destroyed": {"unit": TONNES, "decimals": 1},
        "Flare emissions": {"unit": "suffix: tCO2e", "decimals": 0},
        "Recorded": {"unit": "percentunit", "decimals": 1},
    },
    sort_by="Destroyed",
    about="A total meter's methane is the other devices' again. A retired device stays in its years of service.",
)

DASHBOARD = dashboard(
    "Site",
    ("now/y", "now/y"),
    [SITE],
    (
        4,
        [
            _figure("Year", "year", "none"),
            _figure("Methane destroyed", "ch4_destroyed_t", TONNES, 1),
            _figure("Cap in force", "cap_t", TONNES, 1),
            _figure("Share of annual cap", "share_of_annual_cap", "percentunit", 1),
            _figure("Credits", "credits", "locale"),
            _figure("Forecast so far", "forecast_tco2e", "suffix: tCO2e"),
        ],
    ),
    (
        10,
        [
            _RUNNING_TOTAL,
            bars("Methane lost, by cause", TONNES, of_year(LOSSES, "years", OF_SITE, shape="time_series")),
        ],
    ),
    # The year ends in the future, where Prometheus has nothing.
    (8, [_DEVICES, losing_now(f"{{{SITE_LABEL}}}") | {"timeFrom": "5m"}]),
    zone="utc",  # as the years' and months' stamps are
)
