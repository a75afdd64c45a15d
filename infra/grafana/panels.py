"""Grafana's JSON for the few kinds of panel that we use."""

from collections.abc import Sequence
from string import ascii_uppercase

from infra.grafana.queries import Json

_GRID_WIDTH = 24

# Blue and orange, so that nobody has to tell red from green.
GOOD, POOR, BAD = "blue", "yellow", "orange"

NONE = {"type": "value", "options": {"-1": {"text": "none", "color": "text"}}}
DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}, "custom.showPoints": "never"}
TONNES = "suffix: t"

_SITE_OF_ROW = "var-site=${__data.fields.site:percentencode}"
_DEVICE_OF_ROW = "var-device=${__data.fields.device:percentencode}"
TO_SITE = {"links": [{"title": "This site's year", "url": f"/d/flareledger-site?{_SITE_OF_ROW}"}]}
TO_DEVICE = {
    "links": [{"title": "This device's hours", "url": f"/d/flareledger-flare?{_SITE_OF_ROW}&{_DEVICE_OF_ROW}"}]
}


def _plain(colour: str) -> Json:
    return {"mode": "fixed", "fixedColor": colour}


def _panel(kind: str, title: str, targets: Sequence[Json], defaults: Json, fields: Json | None, **more: object) -> Json:
    overrides = [
        {
            "matcher": {"id": "byName", "options": name},
            "properties": [{"id": key, "value": value} for key, value in properties.items()],
        }
        for name, properties in (fields or {}).items()
    ]
    return {
        "type": kind,
        "title": title,
        "datasource": targets[0]["datasource"],
        "targets": [{"refId": letter, **target} for letter, target in zip(ascii_uppercase, targets, strict=False)],
        "fieldConfig": {"defaults": defaults, "overrides": overrides},
        **more,
    }


def stat(title: str, target: Json, unit: str = "locale", decimals: int = 0, *, warns: bool = False) -> Json:
    """`warns` colours any value above 0."""
    steps = [{"value": None, "color": GOOD}, *([{"value": 1e-9, "color": BAD}] if warns else [])]
    defaults = {
        "unit": unit,
        "decimals": decimals,
        "mappings": [NONE],
        "thresholds": {"mode": "absolute", "steps": steps},
    }
    options = {"reduceOptions": {"calcs": ["lastNotNull"]}, "graphMode": "none", "textMode": "value"}
    return _panel("stat", title, [target], defaults, None, options=options)


def table(title: str, target: Json, fields: Json, *, sort_by: str, empty: str = "No data", about: str = "") -> Json:
    """The columns named in `fields` come first, in that order."""
    order = {"excludeByName": {"Time": True}, "indexByName": {name: no for no, name in enumerate(fields)}}
    return _panel(
        "table",
        title,
        [target],
        {"mappings": [NONE], "noValue": empty},
        {name: properties for name, properties in fields.items() if properties},
        description=about,
        options={"sortBy": [{"displayName": sort_by, "desc": True}]},
        transformations=[{"id": "organize", "options": order}],
    )


def chart(
    title: str, unit: str, *targets: Json, fields: Json | None = None, style: Json | None = None, about: str = ""
) -> Json:
    defaults = {"unit": unit, "color": {"mode": "palette-classic"}, "custom": {"lineWidth": 2, **(style or {})}}
    options = {"tooltip": {"mode": "multi"}, "legend": {"showLegend": True, "placement": "bottom"}}
    return _panel("timeseries", title, targets, defaults, fields, options=options, description=about)


def bars(title: str, unit: str, target: Json) -> Json:
    defaults = {"unit": unit, "decimals": 1, "min": 0, "color": _plain(BAD), "mappings": [NONE]}
    options = {"orientation": "horizontal", "displayMode": "basic", "reduceOptions": {"calcs": ["lastNotNull"]}}
    return _panel("bargauge", title, [target], defaults, None, options=options)


def timeline(title: str, target: Json, colours: dict[str, str], gap_ms: int) -> Json:
    """Words that `colours` lacks are good ones."""
    mapping = {"type": "value", "options": {word: {"color": colour} for word, colour in colours.items()}}
    defaults = {"color": _plain(GOOD), "mappings": [mapping], "custom": {"insertNulls": gap_ms}}
    options = {"showValue": "auto", "mergeValues": True, "legend": {"showLegend": False}}
    return _panel("state-timeline", title, [target], defaults, None, options=options)


def dashboard(
    name: str,
    span: tuple[str, str],
    variables: Sequence[Json],
    *rows: tuple[int, Sequence[Json]],
    zone: str = "browser",
    annotations: Sequence[Json] = (),
) -> Json:
    """A row is a height, and panels that share its width."""
    panels: list[Json] = []
    top = 0
    for height, row in rows:
        width = _GRID_WIDTH // len(row)
        for no, panel in enumerate(row):
            panels.append(
                {"id": len(panels) + 1, "gridPos": {"x": no * width, "y": top, "w": width, "h": height}} | panel
            )
        top += height
    return {
        "uid": f"flareledger-{name.lower()}",
        "title": name,
        "tags": ["flareledger"],
        "schemaVersion": 39,
        "editable": False,
        "graphTooltip": 1,
        "refresh": "30s",
        "timezone": zone,
        "time": {"from": span[0], "to": span[1]},
        "links": [{"type": "dashboards", "tags": ["flareledger"], "includeVars": True, "keepTime": False}],
        "templating": {"list": list(variables)},
        "annotations": {"list": list(annotations)},
        "panels": panels,
    }
