"""Access tokens. The file holds only their hashes: a token is 256 random bits, so a plain SHA-256 serves."""

import hashlib
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from flareledger.common.clock import now_us
from flareledger.common.errors import FlareledgerError
from flareledger.common.instants import to_datetime

TOKENS_FORMAT = 2  # only a file with the role `operate` needs it
Role = Literal["read", "send", "operate", "admin"]


class Grant(BaseModel):
    name: str
    role: Role
    sites: list[str] | None  # None is all of them
    issued: str = ""
    sha256: str = ""

    def allows(self, role: Role) -> bool:
        return self.role in (role, "admin") or (self.role, role) == ("operate", "read")

    def covers(self, site_id: str) -> bool:
        return self.sites is None or site_id in self.sites


class _Version(BaseModel):
    format: int = 1


class _Contents(_Version):
    tokens: list[Grant] = []


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class TokenFile:
    """Read again whenever it changes, so a revocation needs no restart. A missing file grants nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._loaded: tuple[bytes, dict[str, Grant]] = (b"", {})

    def grants(self) -> dict[str, Grant]:
        """By hash."""
        try:
            raw = self.path.read_bytes().strip()
        except FileNotFoundError:
            raw = b""
        except OSError as error:
            raise FlareledgerError(f"the token file cannot be read: {error.strerror}") from error
        if raw != (loaded := self._loaded)[0]:
            self._loaded = loaded = (raw, {grant.sha256: grant for grant in self._parse(raw or b"{}")})
        return loaded[1]

    def _parse(self, raw: bytes) -> list[Grant]:
        try:
            if (version := _Version.model_validate_json(raw).format) > TOKENS_FORMAT:
                raise FlareledgerError(
                    f"the token file's format {version} is newer than this release's {TOKENS_FORMAT}"
                )
            return _Contents.model_validate_json(raw).tokens
        except ValidationError:
            raise FlareledgerError("the token file is damaged; restore it, or remove it and issue new tokens") from None

    def find(self, token: str) -> Grant | None:
        return self.grants().get(_digest(token))

    @contextmanager
    def _changing(self) -> Iterator[list[Grant]]:
        """The new file doubles as the lock, so that one change cannot undo another's revocation."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        new = self.path.with_name(self.path.name + ".new")
        try:
            file = new.open("x", encoding="utf-8")
        except FileExistsError:
            raise FlareledgerError(f"{new} exists: another change is under way. If none is, remove it") from None
        try:
            with file:
                yield (grants := list(self.grants().values()))
                version = TOKENS_FORMAT if any(grant.role == "operate" for grant in grants) else 1
                file.write(_Contents(format=version, tokens=grants).model_dump_json(indent=1) + "\n")
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            new.unlink()
            raise
        new.replace(self.path)

    def issue(self, name: str, role: Role, sites: Sequence[str]) -> str:
        token = f"flt_{secrets.token_urlsafe(32)}"
        issued = to_datetime(now_us()).isoformat(timespec="seconds")
        with self._changing() as grants:
            if any(grant.name == name for grant in grants):
                raise FlareledgerError(f"a token named {name!r} exists; revoke it, or choose another name")
            grants.append(Grant(name=name, role=role, sites=list(sites) or None, issued=issued, sha256=_digest(token)))
        return token

    def revoke(self, name: str) -> None:
        with self._changing() as grants:
            if all(grant.name != name for grant in grants):
                raise FlareledgerError("no token has that name; `flareledger tokens list` shows the names")
            grants[:] = [grant for grant in grants if grant.name != name]
