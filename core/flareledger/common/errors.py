"""The errors that users see. Each message names its cause and its place."""


class FlareledgerError(Exception):
    """Something that a person must mend; trying again will not help."""


class SiteError(FlareledgerError):
    """A site file is wrong, or lacks a figure that the calculation needs."""


class InputError(FlareledgerError):
    """A file of readings cannot be understood."""


class EntryError(FlareledgerError):
    """A journal entry is wrong, and nothing was changed."""


class EntryConflictError(EntryError):
    """It is sound in itself, but the journal as it stands does not allow it."""


class StoreError(FlareledgerError):
    """The store refuses us: wrong version, credentials or retention."""


class UnavailableError(FlareledgerError):
    """A server or disk did not answer. The same call may succeed later, and is safe to repeat."""
