"""What a mapping of columns makes of a file, before the plant is described."""

from datetime import date

import polars as pl
from pydantic import BaseModel, Field, ValidationError

from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.errors import SiteError
from flareledger.common.instants import format_rfc3339, rfc3339
from flareledger.schema.reading import FIELDS, MARKS
from flareledger.site.model import Site
from flareledger.site.section import explained
from flareledger.site.zone import Zone
from flareledger_api.logger_files import Read, Remarks
from flareledger_api.setup.answers import DeviceTiming, LoggerAnswers
from flareledger_api.setup.site_text import LOGGER, column_tables, logger_keys, own_timings
from flareledger_api.uploads import Upload

_FIRST_ROWS = 4


class PreviewRequest(Upload):
    timezone: Zone = Field(description="The site's.")
    devices: list[DeviceTiming] = Field(min_length=1, max_length=100, description="Those that the columns feed.")
    logger: LoggerAnswers = Field(description="How the files are read.")

    def stand_in(self) -> Site:
        """A site that can read the files. No figure is made from it, so its other keys mean nothing."""
        devices = {
            each.name: {
                "kind": "total-meter",
                "interval_s": each.interval_s,
                "fields": own_timings(each.name, self.logger),
            }
            for each in self.devices
        }
        table = {
            "id": "preview",
            "timezone": self.timezone,
            "methodology": "ACM0001-v11",
            "crediting_period": {"start": date(1990, 1, 1), "end": date(2199, 12, 31)},
            "devices": devices,
            "loggers": {LOGGER: logger_keys(self.logger) | {"columns": column_tables(self.logger)}},
        }
        try:
            return with_journal(Site.model_validate(table), ())
        except ValidationError as error:
            raise SiteError("; ".join(map(explained, error.errors()))) from error


class SignalPreview(BaseModel):
    field: str = Field(description="Its values are in the unit of this name.")
    first_values: list[float | None] = Field(description="At the device's `first_times`. A flag is 1 or 0.")
    lowest: float | None = Field(description="Of all its values.")
    highest: float | None = Field(description="Of all its values.")
    bad_count: int = Field(description="The values that the logger marked bad, or that are not numbers.")


class DevicePreview(BaseModel):
    device: str = Field(description="Its name.")
    reading_count: int = Field(description="In all the files.")
    first_times: list[str] = Field(description="When its first readings start, in the site's time.")
    last_time: str = Field(description="When its last one starts.")
    signals: list[SignalPreview] = Field(description="Those that the files have.")


class Preview(Remarks):
    devices: list[DevicePreview] = Field(description="Those that have readings.")


def _signal(readings: pl.DataFrame, field: str) -> SignalPreview:
    values = readings[field].cast(pl.Float64)
    lowest, highest = values.to_frame().select(lowest=pl.min(field), highest=pl.max(field)).row(0)
    first_values, bad_count = values.head(_FIRST_ROWS).to_list(), int(readings[MARKS[field]].sum())
    return SignalPreview(field=field, first_values=first_values, lowest=lowest, highest=highest, bad_count=bad_count)


def preview_of(read: Read, zone: str) -> Preview:
    devices = [
        DevicePreview(
            device=str(device),
            reading_count=len(own),
            first_times=own.head(_FIRST_ROWS).select(format_rfc3339(pl.col("time_us"), zone)).to_series().to_list(),
            last_time=rfc3339(own["time_us"][-1], zone),
            signals=[_signal(own, field) for field in FIELDS if own[field].count() or own[MARKS[field]].any()],
        )
        for (device,), own in read.readings.sort("time_us", "device").partition_by("device", as_dict=True).items()
    ]
    return Preview(devices=devices, **dict(read.remarks))
