"""The designer over HTTP: one page, its state, its actions, uploads and downloads."""

import json
import secrets
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from sparsebeam.app.actions import act, answer
from sparsebeam.app.keeping.actions import download
from sparsebeam.app.page_parts import page_html, scripts
from sparsebeam.app.workspace import Workspace
from sparsebeam.formats.spec_file import MAX_SPEC_BYTES
from sparsebeam.formats.text import too_large
from sparsebeam.model.basics.errors import InputError, explained

_WAIT_SECONDS = 15.0  # that a page's question for news is held
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
_POLICY = (
    "default-src 'none'; script-src 'nonce-{0}'; style-src 'nonce-{0}'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def application(space: Workspace) -> Starlette:
    routes = [("/", _page, "GET"), ("/state", _state, "GET"), ("/act", _act, "POST"), ("/query", _query, "POST")]
    routes += [("/upload", _upload, "PUT"), ("/download", _download, "GET")]
    routes += [(address, _script, "GET") for address in scripts()]
    return Starlette(routes=[Route(path, partial(_answered, own, space), methods=[verb]) for path, own, verb in routes])


async def _answered(
    handler: Callable[[Workspace, Request], Awaitable[Response]], space: Workspace, request: Request
) -> Response:
    try:
        response = await handler(space, request)
    except CancelledError:
        response = _json({"error": "the designer is closing"}, 503)
    except Exception as error:
        response = _json({"error": explained(error)}, 400 if isinstance(error, InputError) else 500)
    response.headers.update(_HEADERS)
    return response


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")


def _count(text: str | None) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 20 else -1


async def _script(_: Workspace, request: Request) -> Response:
    return Response(scripts()[request.url.path], media_type="text/javascript")


async def _page(_: Workspace, request: Request) -> Response:
    nonce = secrets.token_urlsafe()
    page = page_html(nonce, request.query_params.get("token", ""))
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY.format(nonce)})


async def _state(space: Workspace, request: Request) -> Response:
    after, picture = (_count(request.query_params.get(key)) for key in ("after", "picture"))
    return _json(await run_in_threadpool(space.state, after, picture, _WAIT_SECONDS))


async def _asked(request: Request) -> Any:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > 2 * MAX_SPEC_BYTES:  # JSON's escapes may double a text
            raise too_large("the specification", MAX_SPEC_BYTES)
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("the request is not JSON; reload the page") from None


async def _query(space: Workspace, request: Request) -> Response:
    return _json(await run_in_threadpool(answer, space, await _asked(request)))


def _act_watched(space: Workspace, asked: Any) -> None:
    with space.recovery.watching():
        act(space, asked)


async def _act(space: Workspace, request: Request) -> Response:
    await run_in_threadpool(_act_watched, space, await _asked(request))
    return _json(await run_in_threadpool(space.state, -1, _count(request.query_params.get("picture"))))


async def _upload(space: Workspace, request: Request) -> Response:
    name, kind = (request.query_params.get(key, "") for key in ("name", "kind"))
    await space.desk.shelf.receive(name, kind, _count(request.headers.get("content-length")), request.stream())
    return _json({"name": name})


async def _download(space: Workspace, request: Request) -> Response:
    name, content = await run_in_threadpool(download, space, dict(request.query_params))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"}
    return Response(content, headers=headers, media_type="application/octet-stream")
