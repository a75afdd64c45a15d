"""Methane's global warming potential."""

from flareledger.site.model import Site

_DEFAULT_FROM_YEAR = ((2021, 28.0), (2013, 25.0), (0, 21.0))


def gwp_of(site: Site, year: int) -> float:
    """The site's own, or else the CDM's for that year's commitment period."""
    own = site.gwp.get(year) if isinstance(site.gwp, dict) else site.gwp
    return own or next(gwp for first_year, gwp in _DEFAULT_FROM_YEAR if year >= first_year)
