"""Messages taken one by one into a fresh store, with or without a cache."""

import tempfile
from pathlib import Path

from hypothesis import strategies as st

from flareledger.pipeline.archive_cache import Archive, CachedArchive
from flareledger.pipeline.intake import Intake
from flareledger.store.sqlite import SqliteStore

ARCHIVES = st.sampled_from([Archive, CachedArchive, lambda store: CachedArchive(store, max_readings=3)])


def deliver(messages, fleet, new_archive, forget_at=None):
    with tempfile.TemporaryDirectory() as folder, SqliteStore(Path(folder)) as store:
        intake = Intake(store, new_archive(store))
        for no, each in enumerate(messages):
            if no == forget_at:
                intake.archive.forget()
            intake.take([each], fleet)
        yield store
