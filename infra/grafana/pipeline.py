"""The way from the gateways to the API: lag, throughput, rejects and spools."""

from infra.grafana.panels import chart, dashboard, stat
from infra.grafana.queries import Json, at_present, over_time

_LAG = "max by (partition) (flareledger_consumer_lag_messages)"


def _rate(counter: str, legend: str) -> Json:
    return over_time(f"sum(rate(flareledger_{counter}_total[$__rate_interval]))", legend)


def _slowest(histogram: str, legend: str) -> Json:
    buckets = f"sum by (le) (rate(flareledger_{histogram}_seconds_bucket[$__rate_interval]))"
    return over_time(f"histogram_quantile(0.95, {buckets})", legend)


def _by_gateway(metric: str) -> Json:
    return over_time(f"max by (site, instance) (flareledger_gateway_{metric})", "{{site}} {{instance}}")


DASHBOARD = dashboard(
    "Pipeline",
    ("now-6h", "now"),
    [],
    (
        4,
        [
            stat("Workers up", at_present('sum(up{job="worker"})')),
            stat("Messages waiting", at_present(f"sum({_LAG})")),
            stat(
                "Lines rejected in an hour",
                at_present("sum(increase(flareledger_rejected_lines_total[1h]))"),
                warns=True,
            ),
            stat("Faulty site files", at_present("max(flareledger_site_file_faults)"), warns=True),
        ],
    ),
    (
        8,
        [
            chart("Consumer lag", "suffix: messages", over_time(_LAG, "Partition {{partition}}")),
            chart("Throughput", "suffix: /s", _rate("readings", "Readings"), _rate("hours_written", "Hours written")),
        ],
    ),
    (
        8,
        [
            chart(
                "Rejects, corrections and retries",
                "suffix: /s",
                _rate("rejected_lines", "Lines rejected"),
                _rate("corrections", "Values corrected"),
                _rate("store_retries", "Store retries"),
            ),
            chart("95th percentile of time", "s", _slowest("batch", "A batch"), _slowest("http_request", "A request")),
        ],
    ),
    (
        8,
        [
            chart("Gateway spools", "suffix: readings", _by_gateway("spool_readings")),
            chart("Oldest reading in each spool", "s", _by_gateway("spool_age_seconds")),
        ],
    ),
)
