"""Whether a project is small enough for AMS-III.G v1. Its paragraph 4 asks that of the ex-ante figures."""

from collections.abc import Iterator

from flareledger.accounting.basics.finding import Finding

LIMIT_TCO2E = 15_000

UNCHECKED = Finding(
    code="methodology.small_scale_unchecked",
    severity="note",
    message="Without [landfill] or cap.generated_t, the limit of 15,000 tCO2e a year cannot be checked.",
    action="Give the design document's potential in cap.generated_t, and its plan in [forecast].",
)


def small_scale_findings(
    planned_tco2e: float | None, measured_tco2e: float | None, reductions_tco2e: float
) -> Iterator[Finding]:
    """The measured figures decide only where there is no plan."""
    by_plan = planned_tco2e is not None and planned_tco2e > LIMIT_TCO2E
    if (emitted_tco2e := (planned_tco2e if by_plan else measured_tco2e) or 0) <= LIMIT_TCO2E:
        return
    message = f"As {'planned' if by_plan else 'measured'}, the project emits {emitted_tco2e:,.0f} tCO2e. "
    message += "AMS-III.G v1 applies up to 15,000 a year."
    is_small = planned_tco2e is not None and not by_plan
    if by_plan:
        action = "Check [forecast] against the design document. A project of this size needs ACM0001."
    elif is_small:
        message += f" The test is on the ex-ante figures, which pass it with {planned_tco2e:,.0f}."
        action = "Be ready to explain why less methane was destroyed than planned, or more power used."
    else:
        action = "The test is meant for the ex-ante figures: add the design document's plan as [forecast]."
    yield Finding(
        code="methodology.small_scale_exceeded",
        severity="note" if is_small else "warning",
        message=message,
        action=action,
        at_stake_tco2e=None if is_small else max(0.0, reductions_tco2e),
        evidence={"project_activity_tco2e": emitted_tco2e, "basis": "forecast" if by_plan else "measured"},
    )
