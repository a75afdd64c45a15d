"""A year that holds a renewal is the sum of its sides: its days in each of the crediting periods."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.finding import Finding

Key = TypeVar("Key")


def sum_if_all(amounts: Iterable[float | None]) -> float | None:
    """None if a side lacks the figure, since the sum of the others would pass for the year's."""
    listed = list(amounts)
    return None if None in listed else math.fsum(each or 0 for each in listed)


def sums_of_shared(tables: Sequence[Mapping[Key, float]]) -> dict[Key, float]:
    """For the keys that every side has."""
    totals = {key: sum_if_all(table.get(key) for table in tables) for key in tables[0]}
    return {key: amount for key, amount in totals.items() if amount is not None}


def findings_of_sides(sides: Sequence[CreditedYear], found: Sequence[Sequence[Finding]]) -> list[Finding]:
    """What holds for every side, and states no amount, is said once. Anything else names its crediting period."""
    if len(sides) == 1:
        return list(found[0])
    findings = []
    for side, own in zip(sides, found, strict=True):
        days = side.site.crediting_period
        for each in own:
            has_amount = any(isinstance(value, float) for value in (each.at_stake_tco2e, *each.evidence.values()))
            if has_amount or not all(each in others for others in found):
                message = f"In the crediting period {days.start} to {days.end}: {each.message}"
                evidence = each.evidence | {"crediting_period_start": str(days.start)}
                findings.append(each.model_copy(update={"message": message, "evidence": evidence}))
            elif each not in findings:
                findings.append(each)
    return findings
