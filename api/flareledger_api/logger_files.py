"""What the API needs in order to read loggers' files. The command supplies it, since only that may import `ingest`."""

from typing import Protocol


class LoggerFiles(Protocol):
    pass
