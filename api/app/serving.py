"""Starting the app on this computer's loopback address, and leaving nothing behind."""

import asyncio
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn

from allee.app.desk import finish_reading
from allee.app.guard import LOOPBACK, Guard
from allee.app.site import Site
from allee.app.worker import Worker
from allee.data.errors import InputError


def serve(port: int, open_browser: bool) -> None:
    """Print the app's address, and serve it until Ctrl-C.

    Args:
        port: 0 for any that is free.
        open_browser: Whether to open the address too.
    """
    with _listener(port) as listener, tempfile.TemporaryDirectory(prefix="allee-", ignore_cleanup_errors=True) as name:
        usual = tempfile.tempdir
        tempfile.tempdir = name  # so that the libraries' files go with ours
        try:
            asyncio.run(_serve(listener, Path(name), open_browser))
        finally:
            tempfile.tempdir = usual


def _listener(port: int) -> socket.socket:
    """A socket that listens on the loopback address alone."""
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 1 to 65535, not {port}. Leave out `--port` to take a free one.")
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise InputError(f"Cannot listen on port {port} ({reason}). Leave out `--port` to take a free one.") from None


async def _serve(listener: socket.socket, folder: Path, open_browser: bool) -> None:
    """Start the worker and serve the app under a new secret token, with all its files in `folder`."""
    port = listener.getsockname()[1]
    token = secrets.token_hex(16)
    worker = Worker(folder)
    config = uvicorn.Config(
        Guard(Site(folder, worker).application(), token, port),
        log_level="error",  # the log of requests would hold the token
        proxy_headers=False,
        ws_ping_interval=None,  # a computer that sleeps answers no ping
        timeout_graceful_shutdown=3,
    )
    server = uvicorn.Server(config)
    for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises them again once it has stopped
        signal.signal(number, server.handle_exit)
    await worker.start()
    try:
        address = f"http://{LOOPBACK}:{port}/{token}/"
        print(address, flush=True)
        if sys.stderr.isatty():
            print("Keep this window open while you use the page. Press Ctrl-C here to stop.", file=sys.stderr)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        await server.serve([listener])
    finally:
        await worker.close()
        await finish_reading()
