"""The promise as a comparison: all that was recorded is still there, with the same value."""

import math

from compatibility.corrected import is_corrected

# Text for people may be reworded, but must still be text.
PROSE = frozenset(
    {
        "message",
        "title",
        "detail",
        "reason",
        "fault",
        "why",
        "meaning",
        "source",
        "formula",
        "condition",
        "with_numbers",
    }
)
# What a new run stamps anew. In a stored record these must not change.
STAMPS = frozenset({"id", "closed_at", "corrected_at", "received", "replayed", "origin", "issued", "program_version"})
STALE_MARKS = frozenset({"stale", "flareledger-stale"})
_CLOCK = frozenset({"today"})
_GROWING = frozenset({"findings", "inputs", "equations", "differences"})  # lists that may gain entries, in any place


def differences(then, now, ignored=frozenset(), *, frozen=False, path=()):
    """New keys are no difference. Unless the record is `frozen`, nor are new findings, wording or corrections."""
    place, key = "/".join(map(str, path)), path[-1] if path else None

    def inside(old, new, step):
        return differences(old, new, ignored, frozen=frozen, path=(*path, step))

    if isinstance(then, dict) and isinstance(now, dict):
        for name in (name for name in then if name not in _CLOCK):
            if name not in now:
                yield f"{place}: {name} is gone"
            elif name not in ignored:
                yield from inside(then[name], now[name], name)
    elif isinstance(then, list) and isinstance(now, list):
        if key == "required":
            yield from (f"{place}: {name} was not required" for name in now if name not in then)
        elif key in _GROWING and not frozen:
            left = list(now)
            for old in then:
                if same := [new for new in left if not any(inside(old, new, 0))]:
                    left.remove(same[0])
                else:
                    yield f"{place}: {old} is not among {left}"
        elif len(then) != len(now):
            yield f"{place}: {len(then)} entries became {len(now)}"
        else:
            for no, (old, new) in enumerate(zip(then, now, strict=True)):
                yield from inside(old, new, no)
    elif not frozen and is_corrected(key, then, now):
        return
    elif not _same_value(then, now, is_prose=not frozen and (key in PROSE or path[-2:-1] == ("rules",))):
        yield f"{place}: {then!r} became {now!r}"


def _same_value(then, now, is_prose):
    if {type(then), type(now)} <= {int, float}:
        return math.isclose(then, now, rel_tol=1e-9, abs_tol=1e-9)
    if is_prose and isinstance(then, str) and isinstance(now, str):
        return bool(then) == bool(now)
    return type(then) is type(now) and then == now


def assert_kept(then, now, ignored=frozenset(), *, frozen=False):
    assert then, "nothing was recorded"
    found = list(differences(then, now, ignored, frozen=frozen))
    assert not found, "\n".join(found[:20])
