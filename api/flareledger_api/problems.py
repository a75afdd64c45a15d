"""Every error is an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from flareledger.common.errors import EntryConflictError, EntryError, FlareledgerError, SiteError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


class ProblemError(HTTPException):
    pass


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    content = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail.encode(errors="replace").decode())
    retry = {"Retry-After": "5"} if status == 503 else {}
    return JSONResponse(content.model_dump(), status, {**retry, **(headers or {})}, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


async def _answer(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors()))
    if isinstance(error, SiteError):
        return problem(409, f"the site file needs mending: {error}")
    if isinstance(error, EntryError):
        return problem(409 if isinstance(error, EntryConflictError) else 422, str(error))
    if isinstance(error, FlareledgerError):
        return problem(503, str(error))
    return problem(500, "an error in Flareledger; the server's log has the details")


def install(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, FlareledgerError, Exception):
        app.add_exception_handler(kind, _answer)
