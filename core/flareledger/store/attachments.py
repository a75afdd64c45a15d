"""The files that entries carry: a folder with one file for each, named by its SHA-256."""

import hashlib
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from flareledger.common.errors import StoreError, UnavailableError
from flareledger.journal.entry import Attachment

FOLDER_NAME = "attachments"
Contents = dict[str, bytes]  # by SHA-256


@dataclass(frozen=True)
class Attachments:
    folder: Path | None  # None in a fleet that has named none

    def _path(self, sha256: str) -> Path:
        if self.folder is None:
            raise StoreError("a fleet keeps attachments in a folder of their own; name it with --attachments")
        return self.folder / sha256

    def keep(self, contents: Contents) -> None:
        """Durable on return. A file is there whole or not at all."""
        for sha256, content in contents.items():
            path = self._path(sha256)
            unfinished = path.with_name(f".{uuid.uuid4().hex}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with unfinished.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                unfinished.replace(path)
                _sync_folder(path.parent)
            except OSError as error:
                raise UnavailableError(f"the attachment cannot be stored: {error.strerror}") from error
            finally:
                if unfinished.exists():
                    unfinished.unlink()

    def read(self, attachment: Attachment) -> bytes:
        try:
            content = self._path(attachment.sha256).read_bytes()
        except FileNotFoundError:
            content = None
        if content is None or hashlib.sha256(content).hexdigest() != attachment.sha256:
            state = "missing from" if content is None else "damaged in"
            raise StoreError(
                f"the attachment {attachment.name!r} is {state} the folder of attachments; "
                f"put the file back there, named {attachment.sha256}"
            )
        return content


NOWHERE = Attachments(None)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
