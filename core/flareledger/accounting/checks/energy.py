"""Energy that was metered, but earns nothing."""

from collections.abc import Iterator

from flareledger.accounting.annual.activity import electricity_meters
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.site.device import GAS_USERS


def unclaimed_energy(record: Record) -> Iterator[Finding]:
    site, users = record.site, record.site.named(*GAS_USERS)
    if not site.heat and (heat_gj := record.total("heat_gj", users)):
        message = f"{heat_gj:,.1f} GJ of heat earn nothing, because the site file has no [heat] table."
        yield Finding(code="heat.unclaimed", message=message, evidence={"heat_gj": heat_gj})
    claimed = electricity_meters(site, "generated") or site.electricity.generated_mwh is not None
    if not claimed and (energy_kwh := record.total("energy_kwh", users)):
        message = f'{energy_kwh:,.0f} kWh from engines earn nothing: only a meter with role = "generated" counts.'
        yield Finding(code="electricity.unclaimed", message=message, evidence={"energy_kwh": energy_kwh})
