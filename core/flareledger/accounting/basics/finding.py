"""A finding: what a verifier should know beside the figures. It changes no figure."""

from collections.abc import Iterable
from typing import Literal, get_args

from pydantic import BaseModel, Field

Severity = Literal["error", "warning", "note"]


class GivenAnswer(BaseModel):
    entry: str | None = Field(description="Its id in the journal.")
    author: str | None
    made_at: str | None
    text: str


class Finding(BaseModel):
    code: str = Field(description="Stable and dotted, for programs.")
    message: str = Field(description="For people.")
    evidence: dict[str, str | int | float | None] = {}
    severity: Severity = Field(
        "warning",
        description="error: a figure is probably wrong. warning: credits are lost or in doubt, and someone should "
        "look. note: nothing needs doing now.",
    )
    action: str = Field("", description="What to do about it.")
    at_stake_tco2e: float | None = Field(
        None, description="The reductions that it costs or puts in doubt, where that can be said."
    )
    answer: GivenAnswer | None = Field(None, description="What the journal says to it.")


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """By severity, then by stake. A stake is compared to the kilogram, so the last digit of a sum decides nothing."""
    severities = get_args(Severity)
    return sorted(findings, key=lambda each: (severities.index(each.severity), -round(each.at_stake_tco2e or 0, 3)))
