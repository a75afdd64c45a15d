"""A `[devices.NAME]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from flareledger.site.section import Positive, Range, Section

Kind = Literal[
    "enclosed-flare", "open-flare", "engine", "boiler", "air-heater", "pipeline", "total-meter", "electricity-meter"
]
FLARES = ("enclosed-flare", "open-flare")
GAS_USERS = ("engine", "boiler", "air-heater", "pipeline")
DESTROYERS = FLARES + GAS_USERS
GAS_DEVICES = (*DESTROYERS, "total-meter")

_KINDS_WITH_KEY = {
    "meter_max_nm3h": GAS_DEVICES,
    "flow_basis": GAS_DEVICES,
    "ch4_basis": GAS_DEVICES,
    "efficiency": ("enclosed-flare",),
    "temp_range_c": FLARES,
    "flow_range_nm3h": FLARES,
    "role": ("electricity-meter",),
    "rated_kw": ("electricity-meter",),
}


class Device(Section):
    kind: Kind
    interval_s: int = Field(ge=1, le=3600, description="Seconds from one reading to the next.")
    meter_max_nm3h: Positive | None = Field(None, description="A flow above this counts as missing.")
    flow_basis: Literal["wet", "dry"] = "dry"
    ch4_basis: Literal["wet", "dry"] = "dry"
    efficiency: Literal["default", "measured"] = "default"
    temp_range_c: Range | None = Field(None, description="The maker's range for the flare's temperature.")
    flow_range_nm3h: Range | None = Field(None, description="The maker's range for the flare's flow.")
    role: Literal["generated", "consumed"] | None = None
    rated_kw: Positive | None = Field(None, description="Counted for the time that a consumption meter missed.")

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key, kinds in _KINDS_WITH_KEY.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"{key} does not apply to kind {self.kind!r}; remove it")
        if self.kind == "electricity-meter" and self.role is None:
            raise ValueError('an electricity meter needs role = "generated" or "consumed"')
        if self.rated_kw is not None and self.role != "consumed":
            raise ValueError('rated_kw applies only to role = "consumed"; remove it')
        return self
