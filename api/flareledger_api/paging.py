"""The address of a listing's next page."""

from urllib.parse import quote

from fastapi import Request


def next_page(request: Request, **changed: object) -> str:
    """Its path and query."""
    route, given = request.scope["route"].path, request.path_params
    path = route.format(**{name: quote(value, safe="") for name, value in given.items()})
    return f"{path}?{request.url.include_query_params(**changed).query}"
