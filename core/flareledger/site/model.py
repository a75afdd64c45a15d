"""The site file's top level, and its small tables."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from flareledger.common.wording import nearest
from flareledger.site.baseline import Baseline
from flareledger.site.device import Device, FlareRules
from flareledger.site.energy import Electricity, Fuel, Heat
from flareledger.site.forecast import Forecast
from flareledger.site.instruments import Modbus, Mqtt
from flareledger.site.landfill import Landfill
from flareledger.site.logger import Logger, Signal
from flareledger.site.section import Day, Name, Section, Yearly
from flareledger.site.zone import Zone

SITE_FORMAT = 1


def _check_public_key(key: str) -> str:
    if not re.fullmatch("[A-Za-z0-9_-]{43}", key):  # never shown: it may be a private key, pasted by mistake
        raise ValueError("should be a public key, as `flareledger keygen` prints it")
    return key


PublicKey = Annotated[str, AfterValidator(_check_public_key)]
CapBasis = Literal["meter", "model", "declared"]


class CreditingPeriod(Section):
    """Local days, both ends included."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}")
        return self


class Cap(Section):
    basis: CapBasis | None = Field(None, description="The lowest that the site has, unless set.")
    generated_t: Yearly | None = Field(None, description="Methane generated, from the design document.")


class Site(Section):
    format: int = Field(SITE_FORMAT, ge=1, description="The version of the site file's format.")
    id: Name
    name: str | None = None
    timezone: Zone
    methodology: str
    crediting_period: CreditingPeriod
    signing_keys: list[PublicKey] = Field([], description="If any, only messages signed by one of them are taken.")
    gwp: Yearly | None = Field(None, description="21 to 2012, 25 to 2020 and 28 after, unless set.")
    flare_rules: FlareRules | None = Field(
        None, description="The version of the flaring tool, unless the methodology's own."
    )
    baseline: Baseline = Baseline()
    electricity: Electricity = Electricity()
    heat: Heat | None = None
    fuels: list[Fuel] = Field([], description="Fossil fuel that the project burns.")
    leakage_tco2e: Yearly = Field(0.0, description="AMS-III.G only: from equipment that was moved.")
    cap: Cap = Cap()
    landfill: Landfill | None = None
    forecast: Forecast | None = None
    devices: dict[Name, Device] = Field(min_length=1)
    loggers: dict[str, Logger] = {}
    mqtt: dict[Name, Mqtt] = {}
    modbus: dict[Name, Modbus] = {}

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
    def _signals_feed_known_devices(self) -> Self:
        tables: dict[str, Mapping[str, Signal]] = {
            **{f"loggers.{name}.columns": logger.columns for name, logger in self.loggers.items()},
            **{f"mqtt.{name}.signals": broker.signals for name, broker in self.mqtt.items()},
            **{f"modbus.{name}.registers": plc.registers for name, plc in self.modbus.items()},
        }
        for table, signals in tables.items():
            for key, signal in signals.items():
                if signal.device not in self.devices:
                    hint = nearest(signal.device, self.devices)
                    raise ValueError(f"{table}.{key}: unknown device {signal.device!r}; {hint}")
        return self

    @model_validator(mode="after")
    def _nothing_counts_twice(self) -> Self:
        for role in ("generated", "consumed"):
            meters = self.named("electricity-meter", role=role)
            if meters and getattr(self.electricity, f"{role}_mwh") is not None:
                raise ValueError(f"electricity.{role}_mwh is declared, but {meters[0]!r} meters it; keep one")
        generator = self.electricity.backup_generator
        if generator and (both := {fuel.name for fuel in generator.fuels} & {fuel.name for fuel in self.fuels}):
            raise ValueError(f"fuels: {both.pop()!r} is also the backup generator's; list it once, or name each use")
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
