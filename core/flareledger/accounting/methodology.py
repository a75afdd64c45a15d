"""What a methodology must say. Each one is a single file under `methodologies/`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flareledger.accounting import decay
from flareledger.accounting.credited_year import CreditedYear
from flareledger.accounting.findings import Finding
from flareledger.accounting.hour_rule import HourRule
from flareledger.site.device import Device
from flareledger.site.landfill import Landfill
from flareledger.site.model import Site


@dataclass(frozen=True)
class Activity:
    """What a project did in a year, with the cap already applied."""

    period: CreditedYear
    gwp: float
    md_project_t: float
    generated_mwh: float
    consumed_mwh: float


@dataclass(frozen=True)
class Emissions:
    md_baseline_t: float
    baseline_tco2e: float
    project_tco2e: float
    leakage_tco2e: float = 0.0
    findings: tuple[Finding, ...] = ()

    @property
    def reductions_tco2e(self) -> float:
        """ACM0001 v11, equation 17, with the leakage that other methodologies have."""
        return self.baseline_tco2e - self.project_tco2e - self.leakage_tco2e


class Methodology(ABC):
    id: str

    @abstractmethod
    def check(self, site: Site) -> None:
        """Raises SiteError if the site file lacks what this methodology needs."""

    @abstractmethod
    def hour_rule(self, site: Site, device: Device) -> HourRule:
        """Devices that are given the same object are computed together."""

    @abstractmethod
    def emissions(self, activity: Activity) -> Emissions:
        """Raises SiteError if a table by year lacks this year."""

    def generated_t(self, landfill: Landfill, year: int) -> float:
        return decay.generated_t(landfill, year)
