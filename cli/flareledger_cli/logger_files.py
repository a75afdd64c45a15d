"""Loggers' files, read for the API."""


class FileReader:
    pass
