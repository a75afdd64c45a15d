"""Loggers' files, read for the API just as `inspect` and `report` read them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from flareledger.accounting.statement import Statement
from flareledger.common.errors import InputError
from flareledger.common.wording import counted
from flareledger.ledger.hour_listing import uncounted
from flareledger.ledger.totals import closed_until_us
from flareledger.schema.reading import FIELDS
from flareledger.site.model import Site
from flareledger.site.units import UNITS, find_unit
from flareledger_api.logger_files import (
    MOST_FAULTS_LISTED,
    File,
    FileSurvey,
    Read,
    Remarks,
    SurveyedColumn,
    UnreadRow,
)
from flareledger_cli.file_figures import hours_of, statements_of
from flareledger_ingest.files.fit import by_version, misfits
from flareledger_ingest.files.layout import fold
from flareledger_ingest.files.proposal import proposed_fields, proposed_good, proposed_interval_s, unit_of
from flareledger_ingest.files.reader import read_contents
from flareledger_ingest.files.survey import Survey, survey_of


def _listed_unit(heading: str, written: str, field: str) -> str | None:
    """The unit that the file states, spelt as in the list of units."""
    stated = unit_of(heading, written, field)
    return next((name for name, each in UNITS[field].items() if stated and find_unit(stated, {name: each})), None)


def _columns(found: Survey, *, is_plain: bool) -> Iterator[SurveyedColumn]:
    fields = (
        {each: fold(each) for each in found.signals if fold(each) in FIELDS} if is_plain else proposed_fields(found)
    )
    for heading, column in found.signals.items():
        field = fields.get(heading)
        yield SurveyedColumn(
            heading=heading,
            example=f"{column.first_value} {column.unit}".strip()[:40],
            field=field,
            unit=_listed_unit(heading, column.unit, field) if field else None,
            interval_s=column.spacing.interval_s if column.spacing and column.spacing.is_regular else None,
            filler=column.filler,
        )


def _cautions(found: Survey) -> Iterator[str]:
    if found.repeated_count:
        yield (
            f"The stamp is the same as an earlier row's in {counted(found.repeated_count, 'row')}. Unless the clock "
            "went back there, only the last row of a stamp counts, so a file must not mix the rows of two devices."
        )


class FileReader:
    def survey(self, file: File) -> FileSurvey:
        found = survey_of(file.content, Path(file.name))
        is_plain = bool(found.devices) and [*map(fold, found.time)] == ["time"]
        is_plain &= any(fold(heading) in FIELDS for heading in found.signals)
        if len(found.devices) > 1 and not is_plain:
            raise InputError(
                f"{file.name}: the rows are of several devices, which one mapping of columns would mix up; export a "
                "file for each, or head the columns with time, device and field names such as flow_nm3h"
            )
        is_unicode = found.encoding == "workbook" or found.encoding.startswith("utf")
        return FileSurvey(
            format=f"{found.dialect.name}, {found.encoding}",
            row_count=found.row_count,
            time=found.time,
            first_stamp=found.stamps[0][:60],
            last_stamp=found.stamps[1][:60],
            date_orders=found.date_orders,
            has_offset=found.has_offset,
            encoding=None if is_unicode else found.encoding,
            decimal=found.decimal,
            long_form=found.long_form,
            qualities=found.qualities,
            good=proposed_good(found) if found.qualities else None,
            interval_s=proposed_interval_s(found),
            columns=list(_columns(found, is_plain=is_plain)),
            plain_devices=found.devices if is_plain else [],
            cautions=[] if is_plain else list(_cautions(found)),
        )

    def read(self, files: Sequence[File], site: Site, now_us: int) -> Read:
        readings, remarks = read_contents(((Path(name), content) for name, content in files), site, now_us)
        if readings.is_empty():
            names = ", ".join(file.name for file in files[:3])
            raise InputError("; ".join([f"{names}: no reading was found", *remarks.notes, *remarks.describe(3)]))
        faults = remarks.faults
        listed = faults.head(MOST_FAULTS_LISTED).iter_rows()
        unread = [UnreadRow(file=file, line=line_no, reason=reason) for file, line_no, reason in listed]
        return Read(readings, Remarks(unread_count=len(faults), unread=unread, notes=remarks.notes))

    def misfits(self, read: Read, site: Site) -> list[str]:
        return [
            f"{device}: {misfit}"
            for (device,), own in read.readings.sort("time_us").partition_by("device", as_dict=True).items()
            for version, part in by_version(own, site, str(device))
            for misfit in misfits(part, version)
        ]

    def figures(self, read: Read, site: Site, now_us: int) -> tuple[list[Statement], list[str]]:
        hours, until_us = hours_of(read.readings, site), closed_until_us(site, now_us)
        left_out = uncounted(hours, site, until_us).items()
        return (
            statements_of(hours, site, until_us, read.remarks.unread_count, "They are listed with these figures."),
            [f"Not counted: {counted(count, 'device hour')} {reason}." for reason, count in left_out],
        )
