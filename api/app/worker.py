"""The process in which fits run, seen from the server. It is kept warm, and replaced if it dies.

The two exchange one JSON object a line. `jobs.py` is the other end.
"""

import asyncio
import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from allee.models.runtime.progress import Progress

WAITING = "Waiting for the fit in another tab"
STARTING = "Getting ready"
_SECONDS_TO_STOP = 3.0
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM ends a process at once
_CRASHED = (
    "The fit stopped unexpectedly, as it can when the computer runs short of memory. "
    "Your file and your settings are as you left them, so you can try again."
)


class Worker:
    """Runs one job at a time, for all tabs."""

    _process: asyncio.subprocess.Process

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._log = folder / "worker.log"
        self._turn = asyncio.Lock()
        self._closed = False

    async def start(self) -> None:
        """Start the process. It is set apart from the console, to outlive a closed window and remove `folder`."""
        with self._log.open("wb") as log:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-X", "faulthandler", "-m", "allee.app.jobs", str(self._folder)),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"TMPDIR": str(self._folder), "PYTHONIOENCODING": "utf-8"},
                limit=2**26,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    async def close(self) -> None:
        self._closed = True
        await self._kill()

    async def run(self, job: dict[str, Any], on_progress: Callable[[Progress], None]) -> dict[str, Any]:
        """Run a job in its turn. The reply has "done", or "error" and perhaps "details". Cancelling stops it."""
        if self._turn.locked():
            on_progress(Progress(WAITING))
        async with self._turn:
            on_progress(Progress(STARTING))
            if self._process.returncode is not None:
                await self._replace()
            self._send(job)
            try:
                reply = await self._reply(on_progress)
            except asyncio.CancelledError:
                await self._interrupt()
                raise
            if reply is None:
                reply = {"error": _CRASHED, "details": self._log.read_text("utf-8", "replace")[-4000:]}
                await self._replace()
            return reply

    def _send(self, message: dict[str, Any]) -> None:
        assert self._process.stdin
        self._process.stdin.write(json.dumps(message).encode() + b"\n")

    async def _reply(self, on_progress: Callable[[Progress], None]) -> dict[str, Any] | None:
        """Pass on progress until the reply comes, and return that. It is None if the process dies first."""
        assert self._process.stdout
        while True:
            line = await self._process.stdout.readline()
            if not line.endswith(b"\n"):  # the pipe has closed
                return None
            message = json.loads(line)
            if "progress" not in message:
                return message
            on_progress(Progress(**message["progress"]))

    async def _interrupt(self) -> None:
        """Stop the job in hand. The process is asked first, so that it stays warm.

        A compiler does not listen, and the process is then replaced.
        """
        if self._closed:
            return
        self._send({"cancel": True})
        with suppress(TimeoutError):
            if await asyncio.wait_for(self._reply(lambda _: None), _SECONDS_TO_STOP):
                return
        await self._replace()

    async def _replace(self) -> None:
        await self._kill()
        if not self._closed:
            await self.start()

    async def _kill(self) -> None:
        """End the process and wait for it.

        `Process.kill` would first collect a process that has just died, and asyncio then warns that it is lost.
        """
        if self._process.returncode is None:
            with suppress(OSError):
                os.kill(self._process.pid, _KILL)
        await self._process.wait()
