"""Messages become readings, and lines that can never be readings are set apart.

A bad line costs no more than a good one, so that a flood of them holds up no one. That is why a malformed line gets
its reason only when someone asks for it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import parse_rfc3339
from flareledger.lines.grammar import BLANK
from flareledger.lines.one_line import why_malformed
from flareledger.lines.values import PLACE, values_of
from flareledger.messages.message import Message, Rejection
from flareledger.schema.reading import NUMBERED, is_plausible, stamp_fault

# `line` has a character for each byte (Latin-1). A malformed line has no `reason` and no `site`.
REJECTED = pl.Schema({**dict.fromkeys(PLACE, pl.UInt32()), **dict.fromkeys(("line", "reason", "site"), pl.String())})

_UNSIGNED = "the site has signing_keys, and the message is not signed by one of them"
_BAD_STAMP = "time '{}' is not RFC 3339 with an offset, such as 2013-01-31T23:00:00-02:00"
_MOST_HINTS = 100  # in a batch: finding the nearest name is slow


class Decoded(NamedTuple):
    readings: pl.DataFrame  # numbered, in the order of arrival, with `message_no` and `line_no`
    rejected: pl.DataFrame = REJECTED.to_frame()

    def rejections(self, most: int | None = None) -> list[Rejection]:
        """The first of `rejected`, each with its reason."""
        return [
            Rejection(message_no, line_no, raw := line.encode("latin-1"), reason or why_malformed(raw))
            for message_no, line_no, line, reason, _ in self.rejected[:most].iter_rows()
        ]


def decode(messages: Sequence[Message], fleet: Fleet, now_us: int, *, from_files: bool = False) -> Decoded:
    """A site's own files and instruments need no signature: its gateway signs what it makes of them."""
    lines = _lines({no: _text(message.value) for no, message in enumerate(messages) if not message.fault})
    values = fleet.with_numbers(values_of(lines).with_columns(time_us=parse_rfc3339(pl.col("time"))))
    values = values.with_columns(forged=False if from_files else _is_forged(values, messages, fleet))
    sound = (
        pl.col("device_no").is_not_null() & is_plausible(pl.col("time_us"), now_us).fill_null(False) & ~pl.col("forged")
    )
    is_sound = values.select(sound).to_series()
    readings = values.select(*PLACE, *NUMBERED).filter(is_sound)

    faults = [(no, 1, each.value.decode("latin-1"), each.fault, None) for no, each in enumerate(messages) if each.fault]
    rejected = pl.DataFrame(faults, REJECTED, orient="row")
    if len(readings) < len(lines):
        others = lines.join(readings, on=PLACE, how="anti").filter(~pl.col("line").str.contains(BLANK))
        reasons = _reasons(values.filter(~is_sound), fleet, now_us)
        others = _as_bytes(others, messages).join(reasons, on=PLACE, how="left")
        rejected = _in_order(pl.concat([rejected, others]))
    return Decoded(_in_order(readings), rejected)


def _text(value: bytes) -> str:
    """A byte that is not UTF-8 becomes a NUL, which no reading has."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        parts = value.split("\ufffd".encode())
        return "\ufffd".join(part.decode(errors="replace").replace("\ufffd", "\0") for part in parts)


def _lines(texts: Mapping[int, str]) -> pl.DataFrame:
    return (
        pl.DataFrame(
            [list(texts), list(texts.values())], {"message_no": pl.UInt32(), "line": pl.String()}, orient="col"
        )
        .with_columns(pl.col("line").str.split("\n"))
        .select("message_no", pl.int_ranges(1, pl.col("line").list.len() + 1, dtype=pl.UInt32).alias("line_no"), "line")
        .explode("line", "line_no")
        .filter(pl.col("line") != "")
    )


def _as_bytes(lines: pl.DataFrame, messages: Sequence[Message]) -> pl.DataFrame:
    values = {no: messages[no].value for no in lines["message_no"].unique()}
    unlike = {no: value.decode("latin-1") for no, value in values.items() if not value.isascii()}
    return lines.update(_lines(unlike), on=PLACE) if unlike else lines


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    place = rows["message_no"].cast(pl.UInt64) * 2**32 + rows["line_no"]
    return rows if place.is_sorted() else rows[place.arg_sort()]


def _is_forged(values: pl.DataFrame, messages: Sequence[Message], fleet: Fleet) -> pl.Series | bool:
    if (keys := fleet.signing_keys).is_empty():
        return False
    signed_by = pl.Series([message.public_key for message in messages], dtype=pl.String).gather(values["message_no"])
    paired = values.select("site", public_key=signed_by).join(
        keys.with_columns(listed=True), on=["site", "public_key"], how="left", maintain_order="left"
    )
    return paired["site"].is_in(keys["site"].implode()) & paired["listed"].is_null()


def _reasons(unsound: pl.DataFrame, fleet: Fleet, now_us: int) -> pl.DataFrame:
    """Why these well-formed lines are not readings."""
    names, is_unknown = ["site", "device"], pl.col("device_no").is_null()
    unknown = unsound.filter(is_unknown).select(names).unique(maintain_order=True).head(_MOST_HINTS)
    hints = pl.Series([fleet.why_unknown(*pair) for pair in unknown.iter_rows()], dtype=pl.String)
    hinted = unsound.join(unknown.with_columns(hint=hints), on=names, how="left")
    shown_time = pl.col("time").str.head(60).str.replace_all("[^ -~]", "?")
    kinds = (
        (is_unknown, pl.col("hint").fill_null("no site file has this site and device")),
        (pl.col("forged"), pl.lit(_UNSIGNED)),
        (pl.col("time_us").is_null(), pl.format(_BAD_STAMP, shown_time)),
        (pl.lit(True), stamp_fault(pl.col("time_us"), now_us)),
    )
    parts = []
    for applies, reason in kinds:
        parts.append(hinted.filter(applies).with_columns(reason=reason).select(*PLACE, "reason", "site"))
        hinted = hinted.filter(~applies)
    return pl.concat(parts)
