"""The figures of a year that holds a renewal, from those of its sides."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from flareledger.accounting.basics.sides import sum_if_all


def sums_of_sides(sides: Sequence[object], names: Iterable[str], where_given: Collection[str]) -> dict[str, Any]:
    """None if a side lacks the figure. One in `where_given` does not apply to a side that lacks it."""

    def summed(name: str) -> float | None:
        amounts = [getattr(side, name) for side in sides]
        given = [amount for amount in amounts if amount is not None]
        return sum_if_all(given if given and name in where_given else amounts)

    return {name: summed(name) for name in names}
