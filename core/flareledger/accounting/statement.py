"""The annual statement."""

from pydantic import BaseModel, Field

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.checks import general
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.methodologies.reductions import activity_of, capped, reductions_of
from flareledger.accounting.planning.forecast import forecast_year
from flareledger.common.errors import SiteError
from flareledger.site.crediting_period import CapBasis


class Statement(BaseModel):
    year: int
    methodology: str
    gwp: float
    ch4_fed_t: float = Field(description="Methane fed to flares and other users; total meters are left out.")
    ch4_substituted_t: float = Field(description="The part of ch4_fed_t that rests on a fallback value.")
    ch4_withheld_t: float = Field(description="Destroyed as recorded, but excluded or under an overdue calibration.")
    ch4_destroyed_t: float
    pe_flare_tco2e: float = Field(description="Flare emissions. Already out of ch4_destroyed_t; not subtracted again.")
    caps_t: dict[CapBasis, float] = Field(description="Methane generated, on each basis that the site has.")
    cap_basis: CapBasis | None
    cap_t: float | None
    md_project_t: float = Field(description="Methane destroyed, up to the cap.")
    md_baseline_t: float = Field(description="Methane that would have been destroyed without the project.")
    generated_mwh: float
    consumed_mwh: float
    heat_tj: float
    baseline_tco2e: float
    project_tco2e: float
    leakage_tco2e: float
    reductions_tco2e: float
    credits: int = Field(description="The reductions rounded down, and at least 0.")
    forecast_tco2e: float | None = Field(description="The forecast reductions, prorated to the time covered.")
    findings: list[Finding]


def _against_forecast(record: Record, reductions_tco2e: float) -> tuple[float | None, list[Finding]]:
    if record.site.forecast is None:
        return None, []
    try:
        expected_tco2e = forecast_year(record.period).reductions_tco2e * record.share_covered.value
    except SiteError as error:  # a gap in the plan must not hold up what was measured
        return None, [Finding(code="forecast.incomplete", message=f"There is no forecast to compare with: {error}.")]
    return expected_tco2e, list(general.of_forecast(reductions_tco2e, expected_tco2e))


def _first_year_missing(record: Record) -> list[Finding]:
    if record.first_year is None or record.first_year.of_destroyers("ch4_destroyed_t"):
        return []
    message = (
        f"The baseline rests on {record.first_year.period.year}, of which there is no record, so methane earns "
        "nothing. Give its readings, or set baseline.project_efficiency to the figure that was verified."
    )
    return [Finding(code="baseline.first_year_missing", message=message)]


def statement(record: Record) -> Statement:
    limit = capped(record)
    reduced = reductions_of(activity_of(record, limit.md_project_t))
    cap_t = limit.caps_t[limit.basis].value if limit.basis else None
    forecast_tco2e, of_forecast = _against_forecast(record, reduced.reductions_tco2e.value)
    sums = ("ch4_fed_t", "ch4_substituted_t", "ch4_withheld_t", "ch4_destroyed_t", "pe_flare_tco2e")
    return Statement(
        year=record.period.year,
        methodology=record.site.methodology,
        **{name: record.of_destroyers(name) for name in sums},
        caps_t={basis: cap.value for basis, cap in limit.caps_t.items()},
        cap_basis=limit.basis,
        cap_t=cap_t,
        generated_mwh=reduced.activity.generated_mwh.value,
        consumed_mwh=reduced.activity.consumed_mwh.value,
        heat_tj=reduced.activity.heat_tj.value,
        **reduced.figures,
        forecast_tco2e=forecast_tco2e,
        findings=[
            *general.of_cap(limit.destroyed_t.value, limit.basis, cap_t),
            *reduced.emissions.findings,
            *_first_year_missing(record),
            *methodology_of(record.site).findings(record),
            *of_forecast,
            *general.of_record(record),
        ],
    )
