"""Electricity bills. One says what a supply gave in its span, so only what the meter missed of that is added."""

from typing import NamedTuple

from flareledger.accounting.basics.device_history import SpanUs
from flareledger.accounting.basics.entry_spans import overlap_us, span_of_us
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import ElectricityBill
from flareledger.site.model import Site


class Billed(NamedTuple):
    """A bill's part in one statement."""

    bill: ElectricityBill
    no: int  # among the site's bills
    span_us: SpanUs
    whole_us: SpanUs

    @property
    def share(self) -> float:
        return (self.span_us[1] - self.span_us[0]) / (self.whole_us[1] - self.whole_us[0])


def meter_of(bill: ElectricityBill, site: Site) -> str | None:
    meters = site.named("electricity-meter", role="consumed")
    return bill.device or (meters[0] if len(meters) == 1 else None)


def billed_in(site: Site, span_us: SpanUs, meter: str | None = None) -> list[Billed]:
    """Of that meter's supply, or of all. In the order of time."""
    found = []
    for no, bill in enumerate(journal_of(site).standing(ElectricityBill), 1):
        start_us, end_us = whole_us = span_of_us(bill, site)
        if overlap_us(whole_us, span_us) and meter in (None, meter_of(bill, site)):
            part_us = max(start_us, span_us[0]), min(end_us, span_us[1])
            found.append(Billed(bill, no, part_us, whole_us))
    return sorted(found, key=lambda each: each.span_us)


def metered_bill_spans(site: Site, span_us: SpanUs) -> list[SpanUs]:
    """A bill is held against its meter over all of its span, even where a statement covers only a part."""
    return [each.whole_us for each in billed_in(site, span_us) if meter_of(each.bill, site)]


def outside(span_us: SpanUs, billed: list[Billed]) -> list[SpanUs]:
    """The parts of a span that no bill covers."""
    start_us, parts = span_us[0], []
    for first_us, last_us in (each.span_us for each in billed):
        parts.append((start_us, min(first_us, span_us[1])))
        start_us = max(start_us, last_us)
    return [part for part in (*parts, (start_us, span_us[1])) if part[0] < part[1]]
