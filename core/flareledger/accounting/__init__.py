"""The methodologies, as pure functions: no I/O and no clock."""
