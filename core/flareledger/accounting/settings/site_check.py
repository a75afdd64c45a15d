"""Whether a site file holds all that its methodology needs."""

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.methodologies.cap import generation_t
from flareledger.accounting.methodologies.reductions import activity_of, capped, reductions_of
from flareledger.accounting.planning.forecast import forecast_year
from flareledger.accounting.signals.quality_control import excluded_span_us
from flareledger.common.errors import SiteError
from flareledger.site.model import Site


def check_site(site: Site) -> None:
    methodology = methodology_of(site)
    methodology.check(site)
    if site.landfill:
        methodology.decay_model(site.landfill)
    if site.baseline.needs_generation and not site.landfill and site.cap.generated_t is None:
        generation_t(CreditedYear(site, credited_years(site)[0]), "baseline")
    for name, device in site.devices.items():
        try:
            methodology.efficiency_rule(site, device)
        except SiteError as error:
            raise SiteError(f"devices.{name}: {error}") from error
        for start_us, end_us in (excluded_span_us(each, site.timezone) for each in device.exclusions):
            if end_us <= start_us:
                raise SiteError(f"devices.{name}.exclusions: an end is not after its start")


def cautions(site: Site) -> list[str]:
    """What does not stop the file from loading, but will stop a year's statement or has no effect."""
    found: dict[str, list[int]] = {}
    for period in (side for year in credited_years(site) for side in CreditedYear(site, year).sides):
        record, year = Record(period, period.end_us, {}), period.year
        try:
            reduced = reductions_of(activity_of(record, capped(record).md_project_t))
            found |= {each.message: [] for each in reduced.emissions.findings if each.code == "settings.unused"}
            if period.site.forecast:
                forecast_year(period)
        except SiteError as error:
            if year not in (years := found.setdefault(str(error).partition(f" for {year}")[0], [])):
                years.append(year)
    return [f"{text} for {', '.join(map(str, years))}" if years else text for text, years in found.items()]
