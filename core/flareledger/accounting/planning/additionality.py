"""The investment test: AM0003 v3, steps 2 and 3, and the Santa Rosa design document, D.5."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import pyxirr
from pydantic import BaseModel, Field

SENSITIVITY = 0.10


class Sensitivity(BaseModel):
    item: str
    change_pct: float
    irr_pct: float | None
    npv: float
    below_benchmark: bool


class Additionality(BaseModel):
    benchmark_pct: float
    irr_pct: float | None = Field(description="Without credit revenue. Null if no rate makes the cash flow sum to 0.")
    npv: float = Field(description="At the benchmark, in the first year's money.")
    additional: bool = Field(description="The project falls short of the benchmark without credits.")
    robust: bool = Field(description="It does so in every row of the sensitivity table too.")
    break_even_price: float | None = Field(description="For one credit. Null without credits.")
    sensitivity: list[Sensitivity]
    notes: list[str]


def real_rate(nominal_rate: float, inflation: float) -> float:
    return (1 + nominal_rate) / (1 + inflation) - 1


def _irr_pct(flow: Sequence[float]) -> float | None:
    rate = pyxirr.irr(flow, silent=True)
    return None if rate is None else 100 * rate


def _npv(rate: float, flow: Sequence[float]) -> float:
    return pyxirr.npv(rate, flow) or 0.0


def _net(items: Mapping[str, Sequence[float]], moved: str = "", change: float = 0.0) -> list[float]:
    scaled = ([value * (1 + change * (name == moved)) for value in flow] for name, flow in items.items())
    return [sum(year) for year in zip(*scaled, strict=True)]


def additionality(items: Mapping[str, Sequence[float]], credits: Sequence[float], benchmark: float) -> Additionality:
    """Each item has one value for each year in turn: costs below 0, revenues above.

    The verdict rests on the net present value. It agrees with the IRR wherever there is exactly one.
    """
    flow, rows = _net(items), []
    for item in items:
        for change in (-SENSITIVITY, SENSITIVITY):
            npv = _npv(benchmark, moved := _net(items, item, change))
            rows.append(
                Sensitivity(
                    item=item, change_pct=100 * change, irr_pct=_irr_pct(moved), npv=npv, below_benchmark=npv < 0
                )
            )
    npv, credits_npv = _npv(benchmark, flow), _npv(benchmark, credits) if any(credits) else 0
    turns = sum(a != b for a, b in pairwise(value > 0 for value in flow if value))
    notes = {0: ["The net cash flow never changes sign, so it has no IRR. Costs must be below 0."], 1: []}
    return Additionality(
        benchmark_pct=100 * benchmark,
        irr_pct=_irr_pct(flow),
        npv=npv,
        additional=npv < 0,
        robust=npv < 0 and all(row.below_benchmark for row in rows),
        break_even_price=max(0.0, -npv / credits_npv) if credits_npv > 0 else None,
        sensitivity=rows,
        notes=notes.get(turns, ["The net cash flow changes sign more than once, so it may have other IRRs."]),
    )
