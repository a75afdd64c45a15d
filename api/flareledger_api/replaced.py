"""Whether readings would replace values that are kept, as another site's file would, or bring back withdrawn ones."""

import polars as pl

from flareledger.common.instants import rfc3339
from flareledger.common.wording import counted
from flareledger.schema.reading import FIELDS
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import READINGS, Span
from flareledger.store.withdrawn import WHOLE, ByDevice, marks_of, touching, withdrawn_cells

_KEY = ["device", "time_us"]


def _spans(readings: pl.DataFrame, site: Site) -> list[Span]:
    ends = readings.group_by("device").agg(first_us=pl.min("time_us"), last_us=pl.max("time_us"))
    return [Span((site.id, device), first_us, last_us + 1) for device, first_us, last_us in ends.iter_rows()]


def revived_by(readings: pl.DataFrame, site: Site, store: Store, withdrawals: ByDevice) -> str | None:
    """For a person: how many fall under a withdrawal, and the first of them."""
    if not (touched := touching(withdrawals, _spans(readings, site))):
        return None
    cells = withdrawn_cells(readings, list(touched), marks_of(store, touched))
    if (
        revived := readings.filter(cells.drop(WHOLE).select(pl.any_horizontal(False, pl.all())).to_series())
    ).is_empty():
        return None
    device, time_us = revived.sort("time_us", "device")["device", "time_us"].row(0)
    return (
        f"the files would make {counted(len(revived), 'withdrawn reading')} count again. The first is "
        f"{device} at {rfc3339(time_us, site.timezone)}"
    )


def replaced_by(readings: pl.DataFrame, site: Site, store: Store) -> str | None:
    """For a person: how many would change, and the first of them. `readings` are named."""
    fields = [field for field in FIELDS if readings[field].count()]
    if not fields or (kept := store.get(READINGS, _spans(readings, site))).is_empty():
        return None
    new = readings.group_by(_KEY).agg(pl.col(fields).drop_nulls().last())
    both = new.join(kept.select(*_KEY, *fields), on=_KEY, suffix="_kept")
    differs = (pl.when(pl.col(field) != pl.col(f"{field}_kept")).then(pl.lit(field)) for field in fields)
    if (changed := both.with_columns(field=pl.coalesce(differs)).drop_nulls("field")).is_empty():
        return None
    first = changed.sort("time_us", "device").row(0, named=True)
    field = first["field"]
    return (
        f"the files would change {counted(len(changed), 'reading')} that the site has already. The first is "
        f"{first['device']} at {rfc3339(first['time_us'], site.timezone)}, where {field} would go from "
        f"{first[f'{field}_kept']:g} to {first[field]:g}"
    )
