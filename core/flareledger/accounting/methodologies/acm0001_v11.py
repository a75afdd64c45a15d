"""ACM0001 v11: the consolidated methodology for landfill gas project activities.

Equations 8 to 12, the methane destroyed, are worked hour by hour in `hours.py`.
"""

from flareledger.accounting import flaring_tool_v1
from flareledger.accounting.hour_rule import METERED, WHILE_RUNNING, HourRule
from flareledger.accounting.methodology import Activity, Emissions, Methodology
from flareledger.errors import SiteError
from flareledger.site.device import FLARES, GAS_USERS, Device
from flareledger.site.model import Site


def baseline_emissions_tco2e(
    md_project_t: float, md_baseline_t: float, gwp: float, generated_mwh: float, displaced_tco2_per_mwh: float
) -> float:
    """Equation 1."""
    return (md_project_t - md_baseline_t) * gwp + generated_mwh * displaced_tco2_per_mwh


def destroyed_in_baseline_t(md_project_t: float, adjustment_factor: float) -> float:
    """Equation 2."""
    return md_project_t * adjustment_factor


def electricity_emissions_tco2e(consumed_mwh: float, tco2_per_mwh: float, losses: float) -> float:
    """PE_EC of equation 16."""
    return consumed_mwh * tco2_per_mwh * (1 + losses)


class Acm0001v11(Methodology):
    id = "ACM0001-v11"

    def check(self, site: Site) -> None:
        for role, key in (("generated", "displaced_tco2_per_mwh"), ("consumed", "consumed_tco2_per_mwh")):
            if (meters := site.named("electricity-meter", role=role)) and getattr(site.electricity, key) is None:
                raise SiteError(f"electricity.{key} is missing, and the meter {meters[0]!r} needs it; add it")
        for name in site.named("enclosed-flare"):
            flare = site.devices[name]
            if flare.efficiency == "default" and not (flare.temp_range_c and flare.flow_range_nm3h):
                raise SiteError(f"devices.{name}: add the maker's temp_range_c and flow_range_nm3h; 0.9 rests on them")

    def hour_rule(self, site: Site, device: Device) -> HourRule:
        if device.kind in FLARES:
            return flaring_tool_v1.rule_for(device)
        return WHILE_RUNNING if device.kind in GAS_USERS else METERED

    def emissions(self, activity: Activity) -> Emissions:
        period, site = activity.period, activity.period.site
        grid = site.electricity
        adjustment_factor = period.factor(site.baseline.adjustment_factor, "baseline.adjustment_factor")
        md_baseline_t = destroyed_in_baseline_t(activity.md_project_t, adjustment_factor)
        displaced = period.factor(grid.displaced_tco2_per_mwh or 0.0, "electricity.displaced_tco2_per_mwh")
        return Emissions(
            md_baseline_t=md_baseline_t,
            baseline_tco2e=baseline_emissions_tco2e(
                activity.md_project_t, md_baseline_t, activity.gwp, activity.generated_mwh, displaced
            ),
            project_tco2e=electricity_emissions_tco2e(
                activity.consumed_mwh,
                period.factor(grid.consumed_tco2_per_mwh or 0.0, "electricity.consumed_tco2_per_mwh"),
                period.factor(grid.losses, "electricity.losses"),
            ),
        )


METHODOLOGY = Acm0001v11()
