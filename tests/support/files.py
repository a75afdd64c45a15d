from flareledger.common.instants import MINUTE_US
from flareledger_ingest.files.reader import read_files
from support.build import LATER, T0, site

COLUMNS = 'columns.Flow = { to = "flare.flow_nm3h" }\ncolumns."CH4 é" = { to = "flare.ch4_pct" }'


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
