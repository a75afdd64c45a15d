"""The cap: no more methane is credited than was generated."""

from flareledger.accounting.credited_year import CreditedYear
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.record import Record
from flareledger.site.model import CapBasis, Site


def fixed_caps_t(period: CreditedYear) -> dict[CapBasis, float]:
    """The bases that are known before the year begins."""
    site = period.site
    caps_t: dict[CapBasis, float] = {}
    if site.landfill:
        caps_t["model"] = methodology_of(site).generated_t(site.landfill, period.year) * period.share_of_year
    if site.cap.generated_t is not None:
        caps_t["declared"] = period.amount(site.cap.generated_t, "cap.generated_t")
    return caps_t


def caps_t(record: Record) -> dict[CapBasis, float]:
    """Every basis that the site has."""
    if meters := record.site.named("total-meter"):
        return {"meter": record.total("ch4_fed_t", meters), **fixed_caps_t(record.period)}
    return fixed_caps_t(record.period)


def basis_in_force(site: Site, caps: dict[CapBasis, float]) -> CapBasis | None:
    """The lowest, unless the site file picks one."""
    return site.cap.basis or min(caps, key=caps.__getitem__, default=None)


def annual_cap_t(period: CreditedYear) -> float | None:
    """The lowest fixed cap that can apply: the one that a running total climbs towards."""
    chosen = period.site.cap.basis
    return min((cap_t for basis, cap_t in fixed_caps_t(period).items() if chosen in (None, basis)), default=None)
