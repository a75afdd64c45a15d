"""Terms written out, in a spreadsheet's notation."""

from collections.abc import Callable, Iterable

from flareledger.accounting.basics.terms import Named, Term

_RANK = {"<": 0, "<=": 0, ">": 0, ">=": 0, "+": 1, "-": 1, "*": 2, "/": 2}
_TIGHTEST = 3


def formula(term: Term, show: Callable[[Named], str] = lambda named: named.name) -> str:
    """`show` says what stands for a named term: its name, its cell or its number."""

    def text(part: Term, least_rank: int = 0) -> str:
        if isinstance(part, Named) or not part.operation:
            shown = show(part) if isinstance(part, Named) else f"{part.value:.15g}"
            return f"({shown})" if shown.startswith("-") and least_rank else shown
        if part.operation == "RATIO":
            top, bottom, otherwise = part.operands
            return f"IF({text(bottom, 1)} > 0, {text(top, 2)} / {text(bottom, _TIGHTEST)}, {text(otherwise)})"
        if (rank := _RANK.get(part.operation)) is None:
            if len(part.operands) == 1 and part.operation in ("SUM", "MIN", "MAX"):
                return text(part.operands[0], least_rank)
            return f"{part.operation}({', '.join(map(text, part.operands))})"
        left, right = part.operands
        written = f"{text(left, rank)} {part.operation} {text(right, rank + 1)}"
        return f"({written})" if rank < least_rank else written

    return text(term)


def named_within(terms: Iterable[Term]) -> list[Named]:
    """Each name once, after those that it rests on."""
    found: dict[str, Named] = {}

    def visit(term: Term) -> None:
        if not (isinstance(term, Named) and term.name in found):
            for operand in term.operands:
                visit(operand)
            if isinstance(term, Named):
                found[term.name] = term

    for each in terms:
        visit(each)
    return list(found.values())
