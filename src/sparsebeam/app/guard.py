"""Who may talk to the designer: a page of its own, opened from the address that the command printed."""

import secrets

from starlette.datastructures import Headers, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_PLAIN_PORT = 80  # which a browser leaves out of Host


class Guard:
    """The check of Host stops a name that is made to point here, and that of Origin any other page in the browser."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        suffixes = [f":{port}", *[""] * (port == _PLAIN_PORT)]
        self._hosts = {name + suffix for name in (LOOPBACK, "localhost") for suffix in suffixes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope), QueryParams(scope["query_string"]))
        answer = self._app if refusal is None else PlainTextResponse(f"Refused: {refusal}.\n", 403)
        await answer(scope, receive, send)

    def _refusal(self, headers: Headers, query: QueryParams) -> str | None:
        if (host := headers.get("host", "").lower()) not in self._hosts:
            return "the designer answers only under its own address; open the one that the command printed"
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "the request comes from another page; use the designer's own"
        given = headers.get("x-token") or query.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self._token):
            return "the token is missing or wrong; open the whole address that the command printed"
        return None
