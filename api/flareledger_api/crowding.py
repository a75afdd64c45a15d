"""Past so many requests at once, a quick refusal serves a client better than a queue."""

from starlette.types import ASGIApp, Receive, Scope, Send

from flareledger_api.problems import problem

MOST_IN_FLIGHT = {"posts": 8, "other requests": 128}  # a post may hold 16 MiB, and several times that when decoded


class Crowding:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._in_flight = dict.fromkeys(MOST_IN_FLIGHT, 0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/v1"):
            await self.app(scope, receive, send)
            return
        kind = "posts" if scope["method"] == "POST" else "other requests"
        if self._in_flight[kind] >= MOST_IN_FLIGHT[kind]:
            await problem(503, f"{MOST_IN_FLIGHT[kind]} {kind} are in flight; try again shortly")(scope, receive, send)
            return
        self._in_flight[kind] += 1
        try:
            await self.app(scope, receive, send)
        finally:
            self._in_flight[kind] -= 1
