"""Findings: what a verifier should know beside the figures. They change no figure."""

from collections.abc import Iterator

from pydantic import BaseModel, Field

from flareledger.accounting.electricity import unrecorded_mwh
from flareledger.accounting.record import Record
from flareledger.site.model import CapBasis

_ROUNDING = 1e-9


class Finding(BaseModel):
    code: str = Field(description="Stable and dotted, for programs.")
    message: str = Field(description="For people.")
    evidence: dict[str, str | int | float | None] = {}


def of_cap(destroyed_t: float, basis: CapBasis | None, cap_t: float | None) -> Iterator[Finding]:
    if cap_t is None:
        yield Finding(
            code="cap.none",
            message="No cap applies: the site has no total meter, [landfill] table or cap.generated_t.",
        )
    elif destroyed_t > cap_t * (1 + _ROUNDING):
        yield Finding(
            code="cap.exceeded",
            message=f"{destroyed_t - cap_t:,.3f} t of methane destroyed is above the {basis} cap and earns nothing.",
            evidence={"cap_basis": basis, "cap_t": cap_t, "ch4_destroyed_t": destroyed_t},
        )


def fed_more_than_metered(record: Record) -> Iterator[Finding]:
    meters = record.site.named("total-meter")
    fed_t, metered_t = record.of_destroyers("ch4_fed_t"), record.total("ch4_fed_t", meters)
    if meters and fed_t > metered_t * (1 + _ROUNDING):
        yield Finding(
            code="meter.fed_exceeds_total",
            message=f"Devices were fed {fed_t:,.3f} t of methane, but the total meter saw {metered_t:,.3f} t.",
            evidence={"ch4_fed_t": fed_t, "ch4_metered_t": metered_t},
        )


def unrecorded_consumption(record: Record) -> Iterator[Finding]:
    for meter in record.site.named("electricity-meter", role="consumed"):
        if hours := record.unrecorded_min(meter) / 60:
            rated_kw, counted_mwh = record.site.devices[meter].rated_kw, unrecorded_mwh(record, meter)
            outcome = (
                f"They count at its rated power, as {counted_mwh:,.3f} MWh."
                if rated_kw
                else "Project emissions leave them out; give the meter a rated_kw."
            )
            yield Finding(
                code="electricity.unrecorded",
                message=f"{meter} has no record of {hours:,.2f} hours. {outcome}",
                evidence={"device": meter, "unrecorded_h": hours, "counted_mwh": counted_mwh if rated_kw else None},
            )


def overheated_flares(record: Record) -> Iterator[Finding]:
    for flare in record.site.named("enclosed-flare"):
        if hours := record.total("above_700c_min", [flare]) / 60:
            yield Finding(
                code="flare.above_700c",
                message=f"{flare} ran above 700 °C for {hours:,.2f} hours. The flaring tool asks why.",
                evidence={"device": flare, "above_700c_h": hours},
            )


def of_record(record: Record) -> Iterator[Finding]:
    for check in (fed_more_than_metered, unrecorded_consumption, overheated_flares):
        yield from check(record)
