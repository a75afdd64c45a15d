"""The annual statement."""

import math

from pydantic import BaseModel, Field

from flareledger.accounting import cap, electricity, findings
from flareledger.accounting.findings import Finding
from flareledger.accounting.gwp import gwp_of
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.methodology import Activity
from flareledger.accounting.record import Record
from flareledger.site.model import CapBasis


class Statement(BaseModel):
    year: int
    gwp: float
    ch4_fed_t: float = Field(description="Methane fed to flares and other users; total meters are left out.")
    ch4_destroyed_t: float
    pe_flare_tco2e: float = Field(
        description="Flare emissions. Already out of ch4_destroyed_t; never subtracted again."
    )
    caps_t: dict[CapBasis, float] = Field(description="Methane generated, on each basis that the site has.")
    cap_basis: CapBasis | None
    cap_t: float | None
    md_project_t: float = Field(description="Methane destroyed, up to the cap.")
    md_baseline_t: float = Field(description="Methane that would have been destroyed without the project.")
    generated_mwh: float
    consumed_mwh: float
    baseline_tco2e: float
    project_tco2e: float
    leakage_tco2e: float
    reductions_tco2e: float
    credits: int = Field(description="The reductions rounded down, and at least 0.")
    findings: list[Finding]


def whole_credits(reductions_tco2e: float) -> int:
    """The milligram keeps the order in which a store adds up hours from deciding a credit."""
    return max(0, math.floor(reductions_tco2e + 1e-9))


def statement(record: Record) -> Statement:
    site, year = record.site, record.period.year
    destroyed_t = record.of_destroyers("ch4_destroyed_t")
    caps_t = cap.caps_t(record)
    basis = cap.basis_in_force(site, caps_t)
    cap_t = caps_t[basis] if basis else None
    activity = Activity(
        period=record.period,
        gwp=gwp_of(site, year),
        md_project_t=destroyed_t if cap_t is None else min(destroyed_t, cap_t),
        generated_mwh=electricity.generated_mwh(record),
        consumed_mwh=electricity.consumed_mwh(record),
    )
    emissions = methodology_of(site).emissions(activity)
    return Statement(
        year=year,
        gwp=activity.gwp,
        ch4_fed_t=record.of_destroyers("ch4_fed_t"),
        ch4_destroyed_t=destroyed_t,
        pe_flare_tco2e=record.of_destroyers("pe_flare_tco2e"),
        caps_t=caps_t,
        cap_basis=basis,
        cap_t=cap_t,
        md_project_t=activity.md_project_t,
        md_baseline_t=emissions.md_baseline_t,
        generated_mwh=activity.generated_mwh,
        consumed_mwh=activity.consumed_mwh,
        baseline_tco2e=emissions.baseline_tco2e,
        project_tco2e=emissions.project_tco2e,
        leakage_tco2e=emissions.leakage_tco2e,
        reductions_tco2e=emissions.reductions_tco2e,
        credits=whole_credits(emissions.reductions_tco2e),
        findings=[*findings.of_cap(destroyed_t, basis, cap_t), *findings.of_record(record), *emissions.findings],
    )
