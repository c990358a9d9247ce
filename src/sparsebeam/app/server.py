"""Serving the designer on this machine alone, for as long as a block lasts."""

import errno
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from sparsebeam.app.guard import LOOPBACK, Guard
from sparsebeam.app.keeping.keeper import work_at
from sparsebeam.app.routes import application
from sparsebeam.app.workspace import Workspace
from sparsebeam.model.basics.errors import InputError, whole

_CLOSING_SECONDS = 2


@contextmanager
def serving(path: Path | None = None, port: int | None = None) -> Iterator[str]:
    """Gives the address to open. `path` is a specification to design, or a finished design to show."""
    work = None if path is None else work_at(path)
    with _listening(port) as listener, closing(Workspace()) as space:
        if work is not None:
            space.keeper.open(work)
        space.recovery.begin(work)
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(application(space), port, token),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="critical",
            proxy_headers=False,
            timeout_graceful_shutdown=_CLOSING_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{port}/?token={token}"
        finally:
            server.should_exit = True
            space.close()  # which answers the pages that wait for news
            thread.join(2 * _CLOSING_SECONDS)


def _listening(port: int | None) -> socket.socket:
    """On any free port, unless one is asked for."""
    port = whole("--port", port or 0, 0, 65535)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(f"port {port} {cause}; give another with --port, or leave that out") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer would wait 40 ms for its body
    return listener
