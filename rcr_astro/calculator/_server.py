"""The Bokeh server, on the loopback address."""

import asyncio
import os
import secrets
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from numbers import Integral
from threading import Event
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.web import RedirectHandler

from ._calculator import MAX_BYTES, PAGES
from ._visit import Visit

_ADDRESS = "127.0.0.1"


def run(port: int) -> None:
    """Serve until Ctrl-C."""
    if isinstance(port, bool) or not isinstance(port, Integral) or not 0 <= port <= 65535:
        raise ValueError(f"port must be a whole number from 0 to 65535; got {port!r}")
    stop = Event()
    # In a thread of its own, since a notebook's main thread already runs an event loop.
    with ThreadPoolExecutor(1) as pool, suppress(KeyboardInterrupt):
        try:
            pool.submit(asyncio.run, serve_until(stop, int(port))).result()
        finally:
            stop.set()


async def serve_until(stop: Event, port: int) -> None:
    try:
        listener = socket.create_server((_ADDRESS, port))  # tornado's own leaks on failure
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise OSError(
            f"cannot serve on port {port}: {cause}; choose another, or 0 for a free one"
        ) from None
    listener.setblocking(False)
    port = listener.getsockname()[1]
    pages: dict[str, Any] = {f"/{page}": partial(Visit, page) for page in PAGES}
    application = BokehTornado(
        pages,
        extra_patterns=[("/", RedirectHandler, {"url": "/value", "permanent": False})],
        use_index=False,
        extra_websocket_origins=[f"{host}:{port}" for host in (_ADDRESS, "localhost")],
        # Unsigned, a session could be shared by naming it in the address.
        sign_sessions=True,
        secret_key=secrets.token_hex(32).encode(),
        websocket_max_message_size_bytes=2 * MAX_BYTES,  # room for base64
    )
    http = HTTPServer(application)
    http.add_socket(listener)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    print(f"The calculators are at http://{_ADDRESS}:{port}/ (Ctrl-C stops them)", flush=True)
    await asyncio.to_thread(stop.wait)
    server.stop()
    await http.close_all_connections()
