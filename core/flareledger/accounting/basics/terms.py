"""Arithmetic that remembers how it was done.

Each equation is written once, in ordinary Python, on terms. Its value is the engine's result: a number, or a polars
column. The same term gives the workbook its live formula, and `explain` its equation with the numbers in place.
"""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(eq=False, slots=True)
class Term:
    value: Any
    operation: str = ""  # an operator, or a spreadsheet's function
    operands: tuple["Term", ...] = ()

    def __add__(self, other: "Operand") -> "Term":
        return _apply("+", operator.add, self, other)

    def __radd__(self, other: float) -> "Term":
        return _apply("+", operator.add, other, self)

    def __sub__(self, other: "Operand") -> "Term":
        return _apply("-", operator.sub, self, other)

    def __rsub__(self, other: float) -> "Term":
        return _apply("-", operator.sub, other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return _apply("*", operator.mul, self, other)

    def __rmul__(self, other: float) -> "Term":
        return _apply("*", operator.mul, other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return _apply("/", operator.truediv, self, other)

    def __lt__(self, other: "Operand") -> "Term":
        return _apply("<", operator.lt, self, other)

    def __le__(self, other: "Operand") -> "Term":
        return _apply("<=", operator.le, self, other)

    def __gt__(self, other: "Operand") -> "Term":
        return _apply(">", operator.gt, self, other)

    def __ge__(self, other: "Operand") -> "Term":
        return _apply(">=", operator.ge, self, other)


Operand = Term | float


@dataclass(eq=False, slots=True, kw_only=True)
class Named(Term):
    """A parameter, or with one operand, a step that is worth a name."""

    name: str
    source: str


@dataclass(eq=False, slots=True, kw_only=True)
class Measured(Named):
    """What an hour's readings add up to."""

    over_stretches: pl.Expr


@dataclass(eq=False, slots=True, kw_only=True)
class Summed(Named):
    """What a period's hours add up to."""

    column: str
    devices: tuple[str, ...]
    span_us: tuple[int, int] | None = None  # if it is not of the whole period


@dataclass(eq=False, slots=True, kw_only=True)
class OfDays(Summed):
    """What a step that is worked for each local day adds up to."""

    for_a_day: Named
    column: str = ""
    devices: tuple[str, ...] = ()


def term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Term(operand)


def given(name: str, value: float, source: str) -> Named:
    return Named(value, name=name, source=source)


def step(name: str, result: Operand, source: str) -> Named:
    return Named(term(result).value, "", (term(result),), name=name, source=source)


def measured(name: str, over_stretches: pl.Expr, meaning: str) -> Measured:
    return Measured(pl.col(name), name=name, source=meaning, over_stretches=over_stretches)


def _apply(operation: str, on_numbers: Callable[..., Any], *given: Operand, on_columns: Any = None) -> Term:
    operands = tuple(map(term, given))
    values = [operand.value for operand in operands]
    is_column = on_columns and any(isinstance(value, pl.Expr) for value in values)
    return Term((on_columns if is_column else on_numbers)(*values), operation, operands)


def least(*operands: Operand) -> Term:
    return _apply("MIN", lambda *values: min(values), *operands, on_columns=pl.min_horizontal)


def greatest(*operands: Operand) -> Term:
    return _apply("MAX", lambda *values: max(values), *operands, on_columns=pl.max_horizontal)


def where(condition: Term, then: Operand, otherwise: Operand = 0.0) -> Term:
    return _apply(
        "IF",
        lambda holds, a, b: a if holds else b,
        condition,
        then,
        otherwise,
        on_columns=lambda holds, a, b: pl.when(holds).then(a).otherwise(b),
    )


def exp(exponent: Operand) -> Term:
    return _apply("EXP", math.exp, exponent)


def rounded_down(operand: Operand) -> Term:
    return _apply("INT", math.floor, operand)


def total(operands: Iterable[Operand]) -> Term:
    return _apply("SUM", lambda *values: math.fsum(values), *(list(operands) or [0.0]))


def ratio(part: Operand, whole: Operand, otherwise: float = 0.0) -> Term:
    """`otherwise` where the whole is not above 0."""
    return _apply(
        "RATIO",
        lambda a, b, c: a / b if b > 0 else c,
        part,
        whole,
        otherwise,
        on_columns=lambda a, b, c: pl.when(b > 0).then(a / b).otherwise(c),
    )


def share(part: Operand, whole: Operand) -> Term:
    """Kept within 0 to 1."""
    return greatest(0, least(1, ratio(part, whole)))
