"""What could not be read, and where."""

from dataclasses import dataclass, field

import polars as pl

FAULTS = pl.Schema({"file": pl.String(), "line_no": pl.UInt32(), "reason": pl.String()})


@dataclass
class Remarks:
    """A fault is a row or value that was left out. A note is something that the user should know."""

    notes: list[str] = field(default_factory=list)
    _faults: list[pl.DataFrame] = field(default_factory=list)

    def fault(self, file: str | pl.Expr, rows: pl.DataFrame, reason: str | pl.Expr) -> None:
        """`rows` have a `line_no`."""
        if len(rows):
            file, reason = (pl.lit(text) if isinstance(text, str) else text for text in (file, reason))
            self._faults.append(rows.select(file=file, line_no="line_no", reason=reason).cast(FAULTS))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @property
    def faults(self) -> pl.DataFrame:
        return pl.concat([FAULTS.to_frame(), *self._faults]).unique().sort(pl.all())

    def describe(self, most: int = 20, only: pl.Expr | bool = True) -> list[str]:
        faults = self.faults.filter(only)
        lines = [f"{file}: line {line_no}: {reason}" for file, line_no, reason in faults.head(most).iter_rows()]
        return lines + [f"... and {len(faults) - most:,} more"] * (len(faults) > most)


def quoted(cell: pl.Expr) -> pl.Expr:
    """A cell, fit to be shown in a message on a terminal."""
    return "'" + cell.fill_null("").str.slice(0, 60).str.replace_all(r"\p{C}", "?") + "'"
