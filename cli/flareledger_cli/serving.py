"""Running the API on a socket."""

import gc
import socket
from contextlib import nullcontext
from dataclasses import replace

import click
import uvicorn

from flareledger.notices.outbox import NoticeSettings
from flareledger.watch.embedded import watching
from flareledger_api.app import create_app
from flareledger_api.backend import Backend
from flareledger_cli.output import note


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise click.ClickException(
            f"cannot listen on {host} port {port}: {error.strerror}; choose another --port"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits 40 ms for an ACK
    return listener


def serve(backend: Backend, listener: socket.socket, notices: NoticeSettings | None = None) -> None:
    host, port = listener.getsockname()[:2]
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    note(f"Serving on {address} (API reference: {address}/docs). Ctrl-C stops it.")
    notices = notices or NoticeSettings()
    notices = replace(notices, public_url=notices.public_url or address)
    config = uvicorn.Config(create_app(backend), log_level="warning", proxy_headers=False, timeout_graceful_shutdown=10)
    gc.freeze()  # or each full collection walks every site, while all requests wait
    try:
        with nullcontext() if backend.forwarder else watching(backend.register, backend.restater, notices):
            uvicorn.Server(config).run([listener])
    except KeyboardInterrupt:
        note("Stopped.")
