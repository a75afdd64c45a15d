"""What the hours of one site's year add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from flareledger.accounting.credited_year import CreditedYear
from flareledger.instants import MINUTE_US
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site

DeviceSums = Mapping[str, Mapping[str, float]]  # device, then a name from `hour.SUMMED`


@dataclass(frozen=True)
class Record:
    """The closed hours of a credited year, up to `until_us`. A device without hours is absent from `sums`."""

    period: CreditedYear
    until_us: int
    sums: DeviceSums

    @property
    def site(self) -> Site:
        return self.period.site

    @property
    def elapsed_min(self) -> float:
        return max(0, min(self.until_us, self.period.end_us) - self.period.start_us) / MINUTE_US

    def total(self, name: str, devices: Iterable[str]) -> float:
        return sum((self.sums[device][name] for device in devices if device in self.sums), 0.0)

    def of_destroyers(self, name: str) -> float:
        """Total meters are left out: their gas is the same gas again."""
        return self.total(name, self.site.named(*DESTROYERS))

    def unrecorded_min(self, device: str) -> float:
        missing_min = self.elapsed_min - self.total("recorded_min", [device])
        return missing_min if missing_min > 1e-6 else 0.0  # the rest is rounding in the sum
