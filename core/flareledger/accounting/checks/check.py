"""What a check is."""

from collections.abc import Callable, Iterable

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.sides import findings_of_sides

Check = Callable[[Record], Iterable[Finding]]


def on_each_side(check: Check) -> Check:
    """For what rests on a crediting period's own settings or days."""

    def on_sides(record: Record) -> list[Finding]:
        sides = record.each_side
        return findings_of_sides([side.period for side in sides], [list(check(side)) for side in sides])

    return on_sides
