"""AMS-III.G's small-scale test on the ex-ante figures, as terms that can stand beside a measured year's."""

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.terms import Named, given, step
from flareledger.accounting.methodologies.ams_iii_g_v1 import SOURCE, project_activity_tco2e
from flareledger.accounting.methodologies.cap import generation_t
from flareledger.accounting.planning.forecast import forecast_year


def planned_small_scale(period: CreditedYear) -> Named:
    """For one side of a year under AMS-III.G that has a forecast."""
    plan, source = forecast_year(period), "the forecast of the whole year"
    emitted_tco2e = project_activity_tco2e(
        generation_t(period, "the small-scale test"),
        given("planned_md_project_t", plan.md_project_t, source),
        gwp_of(period.site, period.year),
        given("planned_power_tco2e", (plan.pe_electricity_tco2e or 0) + (plan.pe_fuel_tco2e or 0), source),
    )
    return step("small_scale_tco2e", emitted_tco2e, f"{SOURCE}, paragraph 4")
