"""Small helpers for messages that people read."""

import difflib
from collections.abc import Iterable
from functools import lru_cache


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or else all of them."""
    return _nearest(word[:100], tuple(known))


@lru_cache(maxsize=1024)  # a misconfigured gateway repeats one mistake on every line
def _nearest(word: str, names: tuple[str, ...]) -> str:
    by_lower = {name.lower(): name for name in names}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5):
        return f"did you mean {by_lower[close[0]]!r}?"
    return "expected one of " + ", ".join(names[:30]) + ", ..." * (len(names) > 30)


def excerpt(value: object, length: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
