"""What a project did in a year: metered where it has a meter, and otherwise as declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear, Setting
from flareledger.accounting.basics.terms import Named, Term, given, greatest, step, total
from flareledger.site.device import GAS_USERS
from flareledger.site.energy import Fuel
from flareledger.site.model import Site


@dataclass(frozen=True)
class Activity:
    """What a methodology is given, by a record or by a forecast. The cap is already applied."""

    period: CreditedYear
    share_covered: Named
    gwp: Named
    md_project_t: Named
    generated_mwh: Named
    consumed_mwh: Named
    heat_tj: Named
    fuels: Sequence[Fuel]
    fuels_key: str
    # These two are asked for only by the baselines that need them.
    ch4_generated_t: Callable[[], Term]
    first_year_efficiency: Callable[[], Term]

    @property
    def site(self) -> Site:
        return self.period.site

    def declared(self, setting: Setting, key: str) -> Term:
        return declared(self.period, self.share_covered, setting, key)


def declared(period: CreditedYear, share_covered: Named, setting: Setting | None, key: str) -> Term:
    """A yearly amount accrues evenly, so a year in progress is never credited with all of it."""
    return Term(0.0) if setting is None else period.amount(setting, key) * share_covered


def unrecorded_mwh(record: Record, meter: str) -> Term:
    """Time that a consumption meter missed counts at its rated power."""
    no = list(record.site.devices).index(meter) + 1
    rated_kw = given(f"rated_kw_{no}", record.site.devices[meter].rated_kw or 0, f"site file: devices.{meter}.rated_kw")
    recorded_min = record.summed(f"recorded_min_{no}", "recorded_min", [meter], f"minutes that {meter} recorded")
    elapsed_min = given("elapsed_min", record.elapsed_min, "minutes that this statement covers")
    return rated_kw * greatest(0, elapsed_min - recorded_min) / 60 / 1000


def electricity_mwh(record: Record, role: str) -> Named:
    site = record.site
    if meters := site.named("electricity-meter", role=role):
        metered_mwh = record.summed(f"{role}_kwh", "energy_kwh", meters, f"the meters of electricity {role}") / 1000
        missed_mwh = (unrecorded_mwh(record, meter) for meter in meters if site.devices[meter].rated_kw)
        return step(f"{role}_mwh", total([metered_mwh, *missed_mwh]), "metered")
    setting = getattr(site.electricity, f"{role}_mwh")
    return step(
        f"{role}_mwh", declared(record.period, record.share_covered, setting, f"electricity.{role}_mwh"), "declared"
    )


def heat_tj(record: Record) -> Named:
    site = record.site
    if site.heat and site.heat.generated_tj is not None:
        amount_tj = declared(record.period, record.share_covered, site.heat.generated_tj, "heat.generated_tj")
        return step("heat_tj", amount_tj, "declared")
    return step(
        "heat_tj", record.summed("heat_gj", "heat_gj", site.named(*GAS_USERS), "heat metered") / 1000, "metered"
    )
