"""The years of the crediting periods, before the meters run: ACM0001 v11, equation 13."""

import math
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel, Field

from flareledger.accounting.annual.activity import Activity, declared
from flareledger.accounting.annual.baseline import destruction_efficiency
from flareledger.accounting.annual.decay import generated_by_waste_t
from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.sides import findings_of_sides, sums_of_shared
from flareledger.accounting.basics.terms import Named, Term, given, step
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.methodologies.cap import generation_t
from flareledger.accounting.methodologies.reductions import reductions_of, whole_credits
from flareledger.common.errors import SiteError
from flareledger.site.forecast import Forecast
from flareledger.site.model import Site

_WHOLE_YEAR = given("share_covered", 1.0, "a forecast covers all of the year's credited time")


class _Figures(BaseModel):
    year: int
    gwp: float = Field(description="In a year that holds a renewal, that of its latest side.")
    generated_t: float = Field(description="Methane generated in the credited days.")
    generated_by_waste_t: dict[str, float] = Field(description="Empty unless the decay model gives the figure.")
    captured_t: float
    used_t: float = Field(description="Planned for engines, boilers and pipelines, as far as the gas goes.")
    flared_t: float
    md_project_t: float
    md_baseline_t: float
    baseline_tco2e: float
    project_tco2e: float
    leakage_tco2e: float
    reductions_tco2e: float


class ForecastSide(_Figures):
    """A year's days in one crediting period."""

    first_day: date
    last_day: date


class ForecastYear(_Figures):
    credits: int
    findings: list[Finding]
    sides: list[ForecastSide] | None = Field(None, description="What a year that holds a renewal is the sum of.")


class _Gas(NamedTuple):
    generated_t: Named
    captured_t: float
    planned_t: float
    used_t: float
    destroyed_t: float


def _gas(plan: Forecast, period: CreditedYear) -> _Gas:
    generated_t = generation_t(period, "a forecast")
    captured_t = (generated_t * period.factor(plan.collection_efficiency, "forecast.collection_efficiency")).value
    uses = ("engine_ch4_t", "boiler_ch4_t", "pipeline_ch4_t")
    planned_t = sum(period.amount(getattr(plan, use), f"forecast.{use}").value for use in uses)
    used_t = min(planned_t, captured_t)
    flare_efficiency = period.factor(plan.flare_efficiency, "forecast.flare_efficiency").value
    return _Gas(generated_t, captured_t, planned_t, used_t, used_t + (captured_t - used_t) * flare_efficiency)


def _activity(plan: Forecast, period: CreditedYear, gas: _Gas) -> Activity:
    site = period.site

    def planned(name: str, fallback: float | dict[int, float] | None, fallback_key: str) -> Named:
        """What the plan does not give is taken from the site's declared amounts."""
        setting, key = (
            (fallback, fallback_key) if getattr(plan, name) is None else (getattr(plan, name), f"forecast.{name}")
        )
        return step(name, declared(period, _WHOLE_YEAR, setting, key), "planned")

    def first_year_efficiency() -> Term:
        first = _gas(plan, period.first_year)
        return destruction_efficiency(first.destroyed_t, first.generated_t)

    return Activity(
        period=period,
        share_covered=_WHOLE_YEAR,
        gwp=gwp_of(site, period.year),
        md_project_t=given("md_project_t", gas.destroyed_t, "forecast"),
        generated_mwh=planned("generated_mwh", site.electricity.generated_mwh, "electricity.generated_mwh"),
        consumed_mwh=planned("consumed_mwh", site.electricity.consumed_mwh, "electricity.consumed_mwh"),
        heat_tj=planned("heat_tj", site.heat.generated_tj if site.heat else None, "heat.generated_tj"),
        fuels=site.fuels if plan.fuels is None else plan.fuels,
        fuels_key="fuels" if plan.fuels is None else "forecast.fuels",
        ch4_generated_t=lambda: gas.generated_t,
        first_year_efficiency=first_year_efficiency,
    )


def _by_waste_t(period: CreditedYear, generated_t: Named) -> dict[str, float]:
    if (landfill := period.site.landfill) is None or generated_t.name != "model_cap_t":
        return {}
    by_waste = generated_by_waste_t(landfill, period.year, methodology_of(period.site).decay_model(landfill))
    return {kind: (tonnes * period.share_of_year).value for kind, tonnes in by_waste.items()}


def _forecast_side(period: CreditedYear) -> ForecastYear:
    if (plan := period.site.forecast) is None:
        raise SiteError("forecast is missing; add a [forecast] table with collection_efficiency and flare_efficiency")
    gas = _gas(plan, period)
    reduced = reductions_of(_activity(plan, period, gas))
    findings = list(reduced.emissions.findings)
    if gas.planned_t > gas.captured_t:
        message = (
            f"The plan uses {gas.planned_t:,.0f} t of methane, but only {gas.captured_t:,.0f} t are captured. "
            "Its electricity and heat are counted as planned; lower them."
        )
        evidence = {"planned_t": gas.planned_t, "captured_t": gas.captured_t}
        findings.append(Finding(code="forecast.gas_short", message=message, evidence={**evidence}))
    return ForecastYear(
        year=period.year,
        generated_t=gas.generated_t.value,
        generated_by_waste_t=_by_waste_t(period, gas.generated_t),
        captured_t=gas.captured_t,
        used_t=gas.used_t,
        flared_t=gas.captured_t - gas.used_t,
        findings=findings,
        **reduced.figures,
    )


def _is_planned(period: CreditedYear) -> bool:
    return any(side.site.forecast for side in period.sides)


def forecast_year(period: CreditedYear) -> ForecastYear:
    if len(period.sides) == 1 or not _is_planned(period):
        return _forecast_side(period.sides[0])
    planned = [side for side in period.sides if side.site.forecast]
    own = [_forecast_side(side) for side in planned]
    findings = findings_of_sides(planned, [each.findings for each in own])
    if len(planned) < len(period.sides):  # a renewal may bring a plan, but cannot take one away
        message = f"The days before {planned[0].first_day} have no [forecast], and are left out."
        findings.append(Finding(code="forecast.incomplete", message=message))
    amounts = (name for name in _Figures.model_fields if name not in ("year", "gwp", "generated_by_waste_t"))
    sums = {name: math.fsum(getattr(each, name) for each in own) for name in amounts}
    return ForecastYear(
        year=period.year,
        gwp=own[-1].gwp,
        generated_by_waste_t=sums_of_shared([each.generated_by_waste_t for each in own]),
        **sums,
        credits=whole_credits(Term(sums["reductions_tco2e"])).value,
        findings=findings,
        sides=[
            ForecastSide(**dict(each), first_day=side.first_day, last_day=side.last_day)
            for side, each in zip(planned, own, strict=True)
        ],
    )


def forecast(site: Site) -> list[ForecastYear]:
    """Where only a renewal has a plan, the years before it are left out."""
    years = [CreditedYear(site, year) for year in credited_years(site)]
    return [forecast_year(year) for year in list(filter(_is_planned, years)) or years]
