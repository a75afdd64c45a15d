"""Site files for a simulated fleet."""

from pathlib import Path

_ZONES = ("America/Sao_Paulo", "Europe/Kyiv", "Asia/Kolkata", "Africa/Johannesburg", "America/Mexico_City")

_HEAD = """\
# A simulated site. No such landfill exists.
id = "{id}"
name = "{name} (simulated)"
timezone = "{zone}"
methodology = "ACM0001-v11"
crediting_period = {{ start = {first_year}-01-01, end = {last_year}-12-31 }}
"""
_ENCLOSED_FLARE = """
[devices.{name}]
kind = "enclosed-flare"
interval_s = {interval_s}
efficiency = "{efficiency}"
temp_range_c = [500, 1200]
flow_range_nm3h = [300, 2500]
"""
_DEVICE = """
[devices.{name}]
kind = "{kind}"
interval_s = {interval_s}
"""
_DECLARED = """
[cap]
generated_t = {cap_t}

[forecast]
collection_efficiency = 0.95
flare_efficiency = 0.9
"""
_POWER = """
[electricity]
displaced_tco2_per_mwh = 0.31
consumed_tco2_per_mwh = 0.31
losses = 0.2
"""
_LANDFILL = """
[forecast]
collection_efficiency = 0.6
flare_efficiency = 0.9
engine_ch4_t = 3700
generated_mwh = 19000

[baseline]
adjustment_factor = 0.05

[landfill]
climate = "temperate-wet"
mcf = 1.0
oxidation = 0.1
composition = {{ food = 0.4, paper = 0.15, garden = 0.08, wood = 0.03, textiles = 0.04, inert = 0.3 }}
waste_t = {{ {waste} }}
"""
_SHARED_ANALYSER = """
# The plant's one analyser is on the header, and is slower than the flow meters.
[devices.header]
kind = "total-meter"
interval_s = {interval_s}
fields.ch4_pct = {{ interval_s = {analyser_s} }}

# An open flare, which an enclosed one replaced.
[devices.flare-1]
kind = "open-flare"
interval_s = {interval_s}
in_service = {{ end = {year}-06-30 }}
fields.ch4_pct = {{ from = "header" }}
fields.flame = {{ hold_s = 86400 }}

[devices.flare-2]
kind = "enclosed-flare"
interval_s = {interval_s}
temp_range_c = [500, 1200]
flow_range_nm3h = [300, 3500]
in_service = {{ start = {year}-07-01 }}
fields.ch4_pct = {{ from = "header" }}
fields.flame = {{ hold_s = 86400 }}

[devices.engine-1]
kind = "engine"
interval_s = {interval_s}
fields.ch4_pct = {{ from = "header" }}
fields.running = {{ of = "power_kw", above = 50 }}

[devices.engine-2]
kind = "engine"
interval_s = {old_logger_s}
fields.ch4_pct = {{ from = "header" }}

# A new logger, which is quicker and sends the run flag only when it changes.
[[devices.engine-2.changes]]
start = {year}-07-02
interval_s = {interval_s}
fields.running = {{ hold_s = 2592000 }}

[devices.export]
kind = "electricity-meter"
interval_s = {export_s}
role = "generated"
"""


def site_file(site_no: int, year: int, interval_s: int) -> str:
    """Four kinds of plant take turns. The third has more gas than its design document foresaw.

    The fourth has signals that keep their own time, and changed in the middle of the year before `year`.
    """

    def flare(name: str, efficiency: str) -> str:
        return _ENCLOSED_FLARE.format(name=name, interval_s=interval_s, efficiency=efficiency)

    def device(name: str, kind: str) -> str:
        return _DEVICE.format(name=name, kind=kind, interval_s=interval_s)

    waste = ", ".join(f"{disposed} = 420000" for disposed in range(year - 15, year + 1))
    shared = _SHARED_ANALYSER.format(
        year=year - 1,
        interval_s=interval_s,
        old_logger_s=min(3600, 2 * interval_s),
        analyser_s=max(900, 3 * interval_s),
        export_s=max(900, interval_s),
    )
    kinds = (
        ("Flare station", _DECLARED.format(cap_t=3100) + flare("flare-1", "default")),
        (
            "Power plant",
            _POWER
            + _LANDFILL.format(waste=waste)
            + flare("flare-1", "measured")
            + device("engine-1", "engine")
            + device("header", "total-meter")
            + device("export", "electricity-meter")
            + 'role = "generated"\n',
        ),
        ("Old cell", _DECLARED.format(cap_t=4800) + flare("flare-1", "default") + device("candle", "open-flare")),
        ("Shared analyser", _POWER + _DECLARED.format(cap_t=13_000) + shared),
    )
    name, body = kinds[site_no % len(kinds)]
    head = _HEAD.format(
        id=f"sim-{site_no + 1:04}",
        name=f"{name} {site_no // len(kinds) + 1}",
        zone=_ZONES[site_no % len(_ZONES)],
        first_year=year - 1,
        last_year=year + 5,
    )
    return head + body


def write_sites(folder: Path, count: int, year: int, interval_s: int) -> None:
    """A file that is already there is left as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    for site_no in range(count):
        if not (path := folder / f"sim-{site_no + 1:04}.toml").exists():
            path.write_text(site_file(site_no, year, interval_s), encoding="utf-8")
