"""The site file's top level, and its small tables."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from flareledger.site.device import Device
from flareledger.site.landfill import Landfill
from flareledger.site.logger import Logger
from flareledger.site.section import Name, Section, Yearly, YearlyShare
from flareledger.site.zone import Zone
from flareledger.wording import nearest

SITE_FORMAT = 1
CapBasis = Literal["meter", "model", "declared"]


class Period(Section):
    """Local days, both ends included."""

    start: date = Field(ge=date(1990, 1, 1))
    end: date = Field(le=date(2199, 12, 31))

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}")
        return self


class Baseline(Section):
    adjustment_factor: YearlyShare = Field(0.0, description="AF: the share that would be destroyed anyway.")


class Electricity(Section):
    displaced_tco2_per_mwh: Yearly | None = None
    consumed_tco2_per_mwh: Yearly | None = None
    losses: YearlyShare = Field(0.0, description="Grid losses, added to what the project consumes.")


class Cap(Section):
    basis: CapBasis | None = Field(None, description="The lowest that the site has, unless set.")
    generated_t: Yearly | None = Field(None, description="Methane generated, from the design document.")


class Site(Section):
    format: int = Field(SITE_FORMAT, ge=1, description="The version of the site file's format.")
    id: Name
    name: str | None = None
    timezone: Zone
    methodology: str
    crediting_period: Period
    gwp: Yearly | None = Field(None, description="21 to 2012, 25 to 2020 and 28 after, unless set.")
    baseline: Baseline = Baseline()
    electricity: Electricity = Electricity()
    cap: Cap = Cap()
    landfill: Landfill | None = None
    devices: dict[Name, Device] = Field(min_length=1)
    loggers: dict[str, Logger] = {}

    @field_validator("gwp")
    @classmethod
    def _gwp_is_positive(cls, gwp: float | dict[int, float]) -> float | dict[int, float]:
        if not all(gwp.values() if isinstance(gwp, dict) else [gwp]):
            raise ValueError("must be above 0")
        return gwp

    def named(self, *kinds: str, role: str | None = None) -> list[str]:
        """The names of the devices of these kinds."""
        return [name for name, d in self.devices.items() if d.kind in kinds and role in (None, d.role)]

    @model_validator(mode="after")
    def _loggers_feed_known_devices(self) -> Self:
        for name, logger in self.loggers.items():
            for heading, column in logger.columns.items():
                if column.device not in self.devices:
                    raise ValueError(
                        f"loggers.{name}.columns.{heading}: unknown device {column.device!r}; "
                        + nearest(column.device, self.devices)
                    )
        return self

    @model_validator(mode="after")
    def _chosen_cap_exists(self) -> Self:
        needs = {
            "meter": (self.named("total-meter"), 'a device of kind "total-meter"'),
            "model": (self.landfill, "a [landfill] table"),
            "declared": (self.cap.generated_t is not None, "cap.generated_t"),
        }
        if self.cap.basis and not needs[self.cap.basis][0]:
            raise ValueError(f"cap.basis: {self.cap.basis!r} needs {needs[self.cap.basis][1]}")
        return self
