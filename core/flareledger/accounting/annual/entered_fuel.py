"""Fossil fuel from the journal. A delivery counts on its day, and a use evenly over its span."""

from typing import NamedTuple

from flareledger.accounting.basics.credited_year import year_start_us
from flareledger.accounting.basics.device_history import SpanUs
from flareledger.accounting.basics.entry_spans import overlap_us, span_of_us
from flareledger.accounting.basics.terms import Named, Term, given
from flareledger.journal.fuels import fuel_key
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import BurntFuel, FuelUse
from flareledger.site.model import Site


class EnteredFuel(NamedTuple):
    entry: BurntFuel
    no: int  # among the site's entries of fuel
    share: float  # of it that lies in the statement

    @property
    def tco2e(self) -> float:
        return (
            self.entry.amount * self.share * self.entry.counted("ncv_gj_per_unit") * self.entry.counted("tco2_per_gj")
        )

    def terms(self) -> tuple[Term, Named, Named]:
        """Its amount, calorific value and CO2 factor."""
        entry, name = self.entry, f"fuel_entry_{self.no}"
        amount: Term = given(f"{name}_amount", entry.amount, f"journal: {entry}, {entry.unit} of {entry.fuel}")
        if self.share < 1:
            amount *= given(f"{name}_share", self.share, "the share of its span that this statement covers")
        ncv, factor = (
            given(f"{name}_{key}", entry.counted(key), f"journal: {entry}" if getattr(entry, key) else _DEFAULT)
            for key in ("ncv_gj_per_unit", "tco2_per_gj")
        )
        return amount, ncv, factor


_DEFAULT = "not given in the entry: the top of Flareledger's usual range for that fuel"


def entered_in(site: Site, span_us: SpanUs) -> list[EnteredFuel]:
    """Deliveries and uses alike."""
    found = []
    for no, entry in enumerate(journal_of(site).standing(BurntFuel), 1):
        start_us, end_us = span_of_us(entry, site)
        if inside_us := overlap_us((start_us, end_us), span_us):
            found.append(EnteredFuel(entry, no, inside_us / (end_us - start_us)))
    return found


def fuels_with_use(site: Site, year: int) -> set[str]:
    whole_year = entered_in(site, (year_start_us(site, year), year_start_us(site, year + 1)))
    return {fuel_key(each.entry.fuel) for each in whole_year if isinstance(each.entry, FuelUse)}


def charged_in(site: Site, year: int, span_us: SpanUs) -> list[EnteredFuel]:
    """In a year in which a fuel's use is entered, its deliveries are the same fuel again."""
    if not (entered := entered_in(site, span_us)):
        return []
    used = fuels_with_use(site, year)
    return [each for each in entered if isinstance(each.entry, FuelUse) or fuel_key(each.entry.fuel) not in used]
