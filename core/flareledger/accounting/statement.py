"""The annual statement."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from flareledger.accounting.annual.deficit import credits_of
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.sides import findings_of_sides, sum_if_all, sums_of_shared
from flareledger.accounting.basics.terms import Term
from flareledger.accounting.checks import findings_of, general, periods
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.methodologies.reductions import activity_of, capped, reductions_of
from flareledger.accounting.planning.forecast import forecast_year
from flareledger.common.errors import SiteError
from flareledger.site.crediting_period import CapBasis


class _Figures(BaseModel):
    year: int
    methodology: str = Field(description="In a year that holds a renewal, that of its latest side.")
    gwp: float = Field(description="The same.")
    ch4_fed_t: float = Field(description="Methane fed to flares and other users; total meters are left out.")
    ch4_substituted_t: float = Field(description="The part of ch4_fed_t that rests on a fallback value.")
    ch4_withheld_t: float = Field(description="Destroyed as recorded, but excluded or under an overdue calibration.")
    ch4_destroyed_t: float
    pe_flare_tco2e: float = Field(description="Flare emissions. Already out of ch4_destroyed_t; not subtracted again.")
    caps_t: dict[CapBasis, float] = Field(description="Methane generated, on each basis that every side has.")
    cap_basis: CapBasis | None = Field(description="Null if there is no cap, or if the year's sides differ in it.")
    cap_t: float | None = Field(description="Each side is held to its own. This is their sum, or null if one has none.")
    ch4_beyond_gas_t: float = Field(
        0.0, description="The part of ch4_destroyed_t that was worked back from an output beyond the engine's gas."
    )
    md_project_t: float = Field(description="Methane destroyed, up to the cap.")
    md_baseline_t: float = Field(description="Methane that would have been destroyed without the project.")
    generated_mwh: float
    consumed_mwh: float
    heat_tj: float
    beyond_gas_mwh: float = Field(0.0, description="The part of generated_mwh that the gas cannot have given.")
    beyond_gas_tj: float = Field(0.0, description="The same of heat_tj. Neither earns anything.")
    baseline_tco2e: float
    project_tco2e: float
    leakage_tco2e: float
    reductions_tco2e: float


class Side(_Figures):
    """A year's part in one crediting period."""

    first_day: date = Field(description="The year's first day in that crediting period.")
    last_day: date
    forecast_tco2e: float | None


class Statement(_Figures):
    deficit_brought_forward_tco2e: float = Field(0.0, description="Left by other time, and made good first.")
    credits: int = Field(description="The reductions less that deficit, rounded down, and at least 0.")
    deficit_carried_forward_tco2e: float = Field(0.0, description="Still outstanding; it comes off what follows.")
    forecast_tco2e: float | None = Field(description="The forecast reductions, prorated to the time covered.")
    findings: list[Finding]
    sides: Sequence[Side] | None = Field(
        None, description="Null unless the year holds a renewal. Then these figures are the sum of the sides listed."
    )


def _expected_tco2e(record: Record) -> tuple[float | None, list[Finding]]:
    if record.site.forecast is None:
        return None, []
    try:
        return forecast_year(record.period).reductions_tco2e * record.share_covered.value, []
    except SiteError as error:  # a gap in the plan must not hold up what was measured
        return None, [Finding(code="forecast.incomplete", message=f"There is no forecast to compare with: {error}.")]


def _side(record: Record) -> tuple[Side, list[Finding]]:
    limit = capped(record)
    reduced = reductions_of(activity_of(record, limit.md_project_t))
    cap_t = limit.caps_t[limit.basis].value if limit.basis else None
    forecast_tco2e, of_forecast = _expected_tco2e(record)
    sums = ("ch4_fed_t", "ch4_substituted_t", "ch4_withheld_t", "ch4_destroyed_t", "pe_flare_tco2e")
    side = Side(
        year=record.period.year,
        first_day=record.period.first_day,
        last_day=record.period.last_day,
        methodology=record.site.methodology,
        **{name: record.of_destroyers(name) for name in sums},
        caps_t={basis: cap.value for basis, cap in limit.caps_t.items()},
        cap_basis=limit.basis,
        cap_t=cap_t,
        generated_mwh=reduced.activity.generated_mwh.value,
        consumed_mwh=reduced.activity.consumed_mwh.value,
        heat_tj=reduced.activity.heat_tj.value,
        ch4_beyond_gas_t=limit.destroyed_t.value - limit.shown_t.value,
        beyond_gas_mwh=reduced.activity.generated_mwh.value - reduced.activity.earning_mwh.value,
        beyond_gas_tj=reduced.activity.heat_tj.value - reduced.activity.earning_tj.value,
        **reduced.figures,
        forecast_tco2e=forecast_tco2e,
    )
    return side, [
        *general.of_cap(limit.shown_t.value, limit.basis, cap_t),
        *reduced.emissions.findings,
        *periods.first_year(record),
        *methodology_of(record.site).findings(record),
        *of_forecast,
    ]


def _summed(sides: Sequence[Side]) -> dict[str, Any]:
    amounts = (name for name, field in Side.model_fields.items() if field.annotation is float and name != "gwp")
    return dict(sides[-1]) | {
        **{name: math.fsum(getattr(side, name) for side in sides) for name in amounts},
        **{name: sum_if_all(getattr(side, name) for side in sides) for name in ("cap_t", "forecast_tco2e")},
        "caps_t": sums_of_shared([side.caps_t for side in sides]),
        "cap_basis": sides[0].cap_basis if len({side.cap_basis for side in sides}) == 1 else None,
    }


def statement(record: Record) -> Statement:
    sides, of_sides = zip(*map(_side, record.each_side), strict=True)
    figures = _summed(sides)
    reductions_tco2e, expected_tco2e = figures["reductions_tco2e"], figures["forecast_tco2e"]
    credits = credits_of(Term(reductions_tco2e), record.brought_forward)
    return Statement(
        **figures,
        **{name: term.value for name, term in credits._asdict().items()},
        findings=[
            *findings_of_sides([side.period for side in record.each_side], of_sides),
            *(() if expected_tco2e is None else general.of_forecast(reductions_tco2e, expected_tco2e)),
            *periods.of_deficits(record.brought_forward, credits),
            *findings_of(record),
        ],
        sides=list(sides) if record.sides else None,
    )
