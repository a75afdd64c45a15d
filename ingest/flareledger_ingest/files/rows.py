"""A section's cells as values at instants. Whatever cannot be read is reported with its line."""

from dataclasses import dataclass

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import SECOND_US, parse_rfc3339
from flareledger.schema.reading import FIELDS, FIELDS_AND_MARKS, FLAG_FIELDS, READINGS, is_plausible, stamp_fault
from flareledger.site.model import Site
from flareledger_ingest.files.clock_changes import with_instants
from flareledger_ingest.files.dialects import Dialect
from flareledger_ingest.files.faults import Remarks, quoted
from flareledger_ingest.files.layout import PLAIN, Layout, fold
from flareledger_ingest.files.numbers import (
    DecimalMark,
    decimal_mark,
    is_ambiguous,
    means_not_measured,
    to_flag,
    to_number,
)
from flareledger_ingest.files.sections import Section
from flareledger_ingest.files.stamps import read_stamps
from flareledger_ingest.meaning import SAMPLES


@dataclass
class RowReader:
    site: Site
    layout: Layout
    dialect: Dialect
    file: str
    now_us: int
    remarks: Remarks

    def read(self, section: Section) -> pl.DataFrame:
        """`READINGS` from a plain file, and `SAMPLES` from a logger's."""
        logger, place = self.layout.logger, f"{self.file}: line {section.header.line_no}"
        positions = self.layout.positions(section.header.headings, place)
        for heading in self.layout.unknown(section.header.headings, place):
            self.remarks.note(f"{self.file}: the column {heading!r} is not a field of a reading, and was not read")

        def cell(heading: str) -> pl.Expr:
            return pl.col(str(positions[heading]))

        cells = section.cells
        if logger.quality:
            cells = self._good_rows(cells, cell(logger.quality))
        stamps = {f"stamp_{no}": cell(heading) for no, heading in enumerate(logger.time)}
        if self.layout.is_plain:
            given = {name: cell(name) for name in ("site", "device", *FIELDS) if name in positions}
            return self._plain(cells.select("line_no", **stamps, **given), section.header.delimiter)
        if logger.tag and logger.value:
            tags = {tag: name for tag in cells.select(cell(logger.tag)).to_series().unique().drop_nulls()
                    for name in logger.columns if fold(name) == fold(tag)}  # fmt: skip
            signal = cell(logger.tag).replace_strict(tags, default=None, return_dtype=pl.String)
            rows = cells.select("line_no", **stamps, signal=signal, cell=cell(logger.value)).drop_nulls("signal")
            return self._samples(rows.with_columns(series="signal"), ["cell"], section.header.delimiter)
        by_number = {f"cell_{no}": cell(heading) for no, heading in enumerate(logger.columns)}
        rows = cells.select("line_no", **stamps, **by_number, series=pl.lit(""))
        return self._samples(rows, list(by_number), section.header.delimiter)

    def _good_rows(self, cells: pl.DataFrame, quality: pl.Expr) -> pl.DataFrame:
        good = [value.lower() for value in self.layout.logger.good]
        whole = quality.str.replace(r"^([0-9]+)[.,]0+$", "${1}")  # a spreadsheet may save 1 as 1.0
        kept = cells.filter(quality.str.to_lowercase().is_in(good) | whole.is_in(good))
        if len(cells) and kept.is_empty():
            self.remarks.note(f"{self.file}: no row's {self.layout.logger.quality!r} is one of {self._setting('good')}")
        return kept

    def _setting(self, key: str) -> str:
        return f"{key} in a [loggers] table" if self.layout.name == PLAIN else f"loggers.{self.layout.name}.{key}"

    def _fault(self, rows: pl.DataFrame, reason: str | pl.Expr) -> None:
        self.remarks.fault(self.file, rows, reason)

    def _plain(self, rows: pl.DataFrame, delimiter: str) -> pl.DataFrame:
        fields = [name for name in FIELDS if name in rows]
        rows = self._known_devices(self._without_captions(rows, fields))
        interval_us = {name: device.interval_s * SECOND_US for name, device in self.site.devices.items()}
        interval = pl.col("device").replace_strict(interval_us, return_dtype=pl.Int64)
        rows = self._with_time(rows.with_columns(series="device"), interval)
        if self.layout.logger.stamp == "end":
            rows = rows.with_columns(pl.col("time_us") - interval)
        decimal = self._decimal(rows, [name for name in fields if name not in FLAG_FIELDS], delimiter)
        values = {name: self._values(rows, name, pl.lit(name), pl.lit(name in FLAG_FIELDS), decimal) for name in fields}
        absent = {name: pl.lit(None) for name in FIELDS_AND_MARKS if name not in fields}
        return (
            rows.with_columns(site=pl.lit(self.site.id), **values, **absent).select(*READINGS, "line_no").cast(READINGS)
        )

    def _known_devices(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "site" in rows:
            foreign = pl.col("site").str.strip_chars().ne(self.site.id).fill_null(False)
            self._fault(
                rows.filter(foreign), "the row is for the site " + quoted(pl.col("site")) + f", not {self.site.id!r}"
            )
            rows = rows.filter(~foreign)
        names = rows["device"].unique().to_list()
        if all(name in self.site.devices for name in names):
            return rows
        folded = [fold(name) for name in self.site.devices]
        known = {fold(name): name for name in self.site.devices if folded.count(fold(name)) == 1}
        meant = {name: name if name in self.site.devices else known.get(fold(name)) for name in names if name}
        fleet = Fleet([self.site])
        reasons = {name: fleet.why_unknown(self.site.id, name) for name in meant if not meant[name]}
        device = pl.col("device").replace_strict(meant, default=None, return_dtype=pl.String)
        reason = pl.col("device").replace_strict(reasons, default="the row names no device", return_dtype=pl.String)
        self._fault(rows.filter(device.is_null()), reason)
        return rows.with_columns(device=device).drop_nulls("device")

    def _samples(self, rows: pl.DataFrame, cells: list[str], delimiter: str) -> pl.DataFrame:
        signals = self.layout.logger.columns
        interval_s = min(self.site.devices[signal.device].interval_s for signal in signals.values())
        rows = self._with_time(self._without_captions(rows, cells), pl.lit(interval_s * SECOND_US, pl.Int64))
        if "signal" not in rows:
            rows = rows.unpivot(cells, index=["line_no", "time_us"], variable_name="signal", value_name="cell")
            rows = rows.with_columns(pl.col("signal").replace_strict(cells, list(signals), return_dtype=pl.String))
        is_flag = pl.col("signal").is_in([name for name, signal in signals.items() if signal.field in FLAG_FIELDS])
        values = self._values(rows, "cell", pl.col("signal"), is_flag, self._decimal(rows, ["cell"], delimiter))
        return rows.with_columns(value=values).select(*SAMPLES, "line_no").cast(SAMPLES)

    @staticmethod
    def _without_captions(rows: pl.DataFrame, cells: list[str]) -> pl.DataFrame:
        """Rows of units, and the like: no digit in the stamp and no number among the values."""
        if rows["stamp_0"].str.contains("[0-9]").fill_null(False).all():
            return rows
        has_number = pl.any_horizontal(pl.col(cells).cast(pl.String).str.contains(r"^[+-]?[0-9.,]+$")).fill_null(False)
        return rows.filter(pl.col("stamp_0").str.contains("[0-9]").fill_null(False) | has_number)

    def _with_time(self, rows: pl.DataFrame, interval_us: pl.Expr) -> pl.DataFrame:
        logger = self.layout.logger
        stamps = [f"stamp_{no}" for no in range(len(logger.time))]
        rows = rows.with_columns(time_us=parse_rfc3339(pl.col("stamp_0")), clock_fault=pl.lit(None, pl.String))
        if rows["time_us"].null_count() or len(stamps) > 1:
            clock = read_stamps(
                [rows[name] for name in stamps], logger.date_order, self.file, self._setting("date_order")
            )
            if self.layout.name == PLAIN and (clock["clock_us"].is_not_null() & clock["offset_us"].is_null()).any():
                self.remarks.note(f"{self.file}: stamps without an offset were read as {self.site.timezone} time")
            rows = rows.hstack(clock).with_columns(interval_us=interval_us)
            rows = with_instants(rows, logger.timezone or self.site.timezone)
        usable = is_plausible(pl.col("time_us"), self.now_us).fill_null(False)
        if rows.select(usable.all()).item():
            return rows
        shown = quoted(pl.concat_str(stamps, separator=" ", ignore_nulls=True))
        order = f" in the order {logger.date_order}" if logger.date_order else ""
        unreadable = pl.col("clock_fault").fill_null(f"is not a date and time{order}")
        self._fault(
            rows.filter(~usable), pl.coalesce(stamp_fault(pl.col("time_us"), self.now_us), shown + " " + unreadable)
        )
        return rows.filter(usable)

    def _decimal(self, rows: pl.DataFrame, cells: list[str], delimiter: str) -> DecimalMark | None:
        texts = [rows[name] for name in cells if rows.schema[name] == pl.String]
        return self.layout.logger.decimal or (decimal_mark(pl.concat(texts), delimiter) if texts else ".")

    def _values(
        self, rows: pl.DataFrame, column: str, name: pl.Expr, is_flag: pl.Expr, decimal: DecimalMark | None
    ) -> pl.Series:
        """Flags are 1 or 0. A cell that cannot be read is missing; the rest of its row stands."""
        cell, missing = pl.col(column), self.layout.logger.missing
        if rows.schema[column] == pl.Float64:
            value = cell if rows[column].is_finite().all() else pl.when(cell.is_finite()).then(cell)
        elif (
            column in FLAG_FIELDS and not missing and rows[column].unique().drop_nulls().is_in(["true", "false"]).all()
        ):
            return (rows[column] == "true").cast(pl.Float64)
        else:
            # Each different cell is read once: an instrument repeats its values.
            marked = rows.select("line_no", cell, name=name, is_flag=is_flag)
            kinds = marked.select(column, "is_flag").unique()
            kinds = kinds.with_columns(
                value=pl.when("is_flag").then(to_flag(cell)).otherwise(to_number(cell, decimal)),
                is_blank=means_not_measured(cell, [word for word in missing if isinstance(word, str)]),
            ).with_columns(is_sentinel=to_number(cell, decimal).is_in(self._sentinels).fill_null(False))
            rows = marked.join(kinds, on=[column, "is_flag"], how="left", nulls_equal=True, maintain_order="left")
            cause = (
                pl.when("is_flag")
                .then(pl.lit("is not true or false"))
                .when(is_ambiguous(cell))
                .then(pl.lit(f'has a decimal or a thousands mark; set {self._setting("decimal")} to "," or "."'))
                .otherwise(pl.lit(f"is not a number; if it means not measured, add it to {self._setting('missing')}"))
            )
            unread = pl.col("value").is_null() & ~pl.col("is_blank") & ~pl.col("is_sentinel")
            self._fault(rows.filter(unread), pl.col("name") + ": " + quoted(cell) + " " + cause)
            value = pl.when(~pl.col("is_blank")).then("value")
        return rows.select(pl.when(~value.is_in(self._sentinels)).then(value) if self._sentinels else value).to_series()

    @property
    def _sentinels(self) -> list[float]:
        own = [value for value in self.layout.logger.missing if not isinstance(value, str)]
        return [float(value) for value in (*self.dialect.missing, *own)]
