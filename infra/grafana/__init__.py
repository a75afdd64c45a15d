"""The Grafana dashboards. `python -m infra.grafana` writes them to dashboards/."""
