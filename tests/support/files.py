from flareledger.common.instants import MINUTE_US, SECOND_US, rfc3339
from flareledger.schema.reading import MARKS
from flareledger_ingest.files.reader import read_files
from support.build import LATER, T0, site

COLUMNS = 'columns.Flow = { to = "flare.flow_nm3h" }\ncolumns."CH4 é" = { to = "flare.ch4_pct" }'
TAGS = 'time = "T"\ntag = "Tag"\nvalue = "V"\nquality = "Q"'


def logger(settings='time = ["Date", "Time"]\ndate_order = "dmy"', columns=COLUMNS, **more):
    return site(f"[loggers.skid]\n{settings}\n{columns}", **more)


def read(folder, the_site, *contents, name="log.csv"):
    """The readings, and what was said of the files."""
    paths = [folder / f"{no or ''}{name}" for no in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    readings, remarks = read_files(paths, the_site, LATER)
    return readings, [line.replace(f"{folder}/", "") for line in (*remarks.describe(), *remarks.notes)]


def by_minute(readings, *fields, start_us=T0):
    return [((time_us - start_us) / MINUTE_US, *values) for time_us, *values in readings["time_us", *fields].rows()]


def marks(readings):
    """The minute and field of each bad mark."""
    return [(minute, field) for minute, *bad in by_minute(readings, *MARKS.values())
            for field, is_bad in zip(MARKS, bad, strict=True) if is_bad]  # fmt: skip


def tagged(*samples):
    """A file with one row for each second, tag, value and, if it is not good, quality."""
    rows = (f"{rfc3339(T0 + s * SECOND_US)},{tag},{value},{(*bad, 1)[0]}\n" for s, tag, value, *bad in samples)
    return "T,Tag,V,Q\n" + "".join(rows)


def by_second(readings, field):
    """All that was said of one field."""
    own = readings.sort("time_us", maintain_order=True)["time_us", field, MARKS[field]].rows()
    return [((us - T0) / SECOND_US, "bad" if bad else value) for us, value, bad in own if bad or value is not None]
