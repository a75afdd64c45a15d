"""What the site file says of quality, as far as it bears on the period: with dated changes, and with lenders."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from flareledger.accounting.signals.instruments import instrument_of
from flareledger.accounting.signals.quality_control import excluded_span_us, overdue_span_us
from flareledger.proof.rule_spans import RuleSpan
from flareledger.site.device import Device
from flareledger.site.quality import Calibration, Exclusion
from flareledger_api.pack.figures import Figures


class _Use(NamedTuple):
    """A device's settings bear on a span: its own, or that of a device which borrows a signal from it."""

    span: RuleSpan
    settings: Device
    borrower: str | None = None
    lent_field: str | None = None

    def touches(self, start_us: int, end_us: int) -> bool:
        return start_us < self.span.end_us and end_us > self.span.start_us


class Declared(NamedTuple):
    device: str
    entry: Any
    borrowers: list[str]  # the other devices that it bears on


def _uses(figures: Figures, owner: str) -> Iterator[_Use]:
    for name, spans in figures.rule_spans.items():
        for span in spans:
            if name == owner:
                yield _Use(span, span.plant[owner].device)
            for field in span.plant[name].device.fields:
                if owner in (instrument := instrument_of(span.plant, name, field)).lenders:
                    yield _Use(span, span.plant[owner].device, name, instrument.field)


def _once_each(lists: Iterable[list[Any]]) -> list[Any]:
    """A change may repeat an entry. Two alike in one list are two."""
    found: list[Any] = []
    for entries in lists:
        found += [each for each in entries if each not in found]
    return found


def _declared(figures: Figures, key: str, bears: Callable[[Any, _Use], bool]) -> list[Declared]:
    found = []
    for owner in figures.site.devices:
        uses = [(it, [each for each in getattr(it.settings, key) if bears(each, it)]) for it in _uses(figures, owner)]
        for entry in _once_each(entries for _, entries in uses):
            borrowers = dict.fromkeys(use.borrower for use, entries in uses if use.borrower and entry in entries)
            found.append(Declared(owner, entry, list(borrowers)))
    return found


def declared(figures: Figures) -> dict[str, list[Declared]]:
    """By the site file's key."""
    zone, years = figures.site.timezone, figures.period.years

    def excludes(exclusion: Exclusion, use: _Use) -> bool:
        return use.touches(*excluded_span_us(exclusion, zone))

    def calibrates(calibration: Calibration, use: _Use) -> bool:
        is_in_time = calibration.due.year in years or use.touches(*overdue_span_us(calibration, zone))
        return is_in_time and use.lent_field in (None, *calibration.fields)

    return {
        "exclusions": _declared(figures, "exclusions", excludes),
        "calibrations": _declared(figures, "calibrations", calibrates),
        "ch4_samples": _declared(figures, "ch4_samples", lambda _, use: use.lent_field in (None, "ch4_pct")),
        **{key: _declared(figures, key, lambda _, use: not use.borrower) for key in ("stack_tests", "heat_rate_tests")},
    }
