"""The site file: everything about a project that is not a reading."""
