"""One small document for each site, which is overwritten whole."""

from collections.abc import Mapping, Sequence

import polars as pl

from flareledger.store.base import Store
from flareledger.store.pieces import from_pieces, in_pieces
from flareledger.store.tables import Table, spans_of_sites


def read_documents(store: Store, table: Table, site_ids: Sequence[str]) -> dict[str, bytes]:
    rows = store.get(table, spans_of_sites(site_ids)).filter(pl.col("site").is_in(list(site_ids)))
    return {site_id: from_pieces([packed]) for site_id, packed in rows["site", "packed"].iter_rows()}


def put_documents(store: Store, table: Table, documents: Mapping[str, str]) -> None:
    """The caller keeps each small enough for one field."""
    rows = [(site_id, 0, "".join(in_pieces(document))) for site_id, document in documents.items()]
    if rows:
        store.put(table, pl.DataFrame(rows, table.schema, orient="row"))
