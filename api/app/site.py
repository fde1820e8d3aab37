"""The web application: a Shiny session for each tab, and addresses for uploads and downloads."""

import asyncio
import mimetypes
import re
import secrets
import tempfile
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive, render
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route

from allee.app.actions import act, take_upload
from allee.app.desk import Desk, Notice
from allee.app.files import safe_name, usual_layouts
from allee.app.page import page_of
from allee.app.worker import Worker
from allee.data.errors import InputError
from allee.data.writing.templates import write_template
from allee.models.catalogue import BUNDLED

# After a tab closes. Until the first, a reload finds its fit still running, and until the second its work is there.
SECONDS_TO_CANCEL = 30
SECONDS_TO_FORGET = 3600

_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; frame-ancestors 'self'"
)
_STATIC = Path(__file__).parent / "static"


class Site:
    """All that is served. Each tab has a desk under a key that no other tab knows, with its own folder in `folder`."""

    def __init__(self, folder: Path, worker: Worker) -> None:
        self._folder = folder
        self._worker = worker
        self._desks: dict[str, Desk] = {}
        self._unattended: dict[str, asyncio.Task[None]] = {}

    def application(self) -> Starlette:
        """The web application: the page's own addresses, with Shiny behind them for the live connection."""
        for suffix, kind in {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}.items():
            mimetypes.add_type(kind, suffix)  # Windows has them from its registry, where they are often wrong
        shiny = App(_STATIC / "shell.html", self._session)
        assert not callable(shiny.ui)
        shell = re.sub("<script>.*?</script>", "", shiny.ui["html"])  # its spinners: the policy allows no inline script
        routes = [
            Route("/", lambda _: HTMLResponse(shell)),
            Route("/static/{name}", _static),
            Route("/template/{model}/{layout:int}", _template),
            Route("/upload/{key}", self._upload, methods=["POST"]),
            Route("/files/{key}/{run}/{name}", self._file),
            Mount("/", shiny),
        ]
        return Starlette(routes=routes)

    def attend(self, wanted: str) -> tuple[str, Desk]:
        """The key and desk for a tab: those it `wanted` back after a reload, or new ones for a new or copied tab."""
        if wanted in self._unattended and wanted in self._desks:
            self._unattended.pop(wanted).cancel()
            return wanted, self._desks[wanted]
        key = secrets.token_hex(8)
        self._desks[key] = Desk(self._folder / key, self._worker)
        return key, self._desks[key]

    def leave(self, key: str) -> None:
        """Note that a tab has closed, and start the wait after which its desk is cleared away."""
        self._unattended[key] = asyncio.create_task(self._forget(key))

    async def _forget(self, key: str) -> None:
        await asyncio.sleep(SECONDS_TO_CANCEL)
        self._desks[key].cancel()
        await asyncio.sleep(SECONDS_TO_FORGET - SECONDS_TO_CANCEL)
        await self._desks.pop(key).close()
        del self._unattended[key]

    def _session(self, input: Inputs, output: Outputs, session: Session) -> None:
        """Join one tab to its desk: pass its actions on, and send it the page again whenever the desk changes."""
        with reactive.isolate():
            key, desk = self.attend(input.desk())
        version = reactive.value(0)  # raising it makes Shiny render the page again
        seen = reactive.value(0)  # the number of the last action that has come from the browser

        async def redraw_on_change() -> None:
            while await desk.changed.wait():
                async with reactive.lock():
                    desk.changed.clear()
                    with reactive.isolate():
                        version.set(version() + 1)
                    await reactive.flush()

        @reactive.effect
        @reactive.event(input.action)
        def _() -> None:
            action = input.action()
            seen.set(action["number"])
            act(desk, action["name"], action["arguments"])

        @output(suspend_when_hidden=False)
        @render.text
        def page() -> str:
            version()
            with reactive.isolate():
                return page_of(desk, key, seen())

        redrawing = asyncio.create_task(redraw_on_change())

        @session.on_ended
        def _leave() -> None:
            redrawing.cancel()
            self.leave(key)

    def _desk(self, request: Request) -> Desk:
        """The desk whose key is in a request's address, or a 404 error."""
        if request.path_params["key"] not in self._desks:
            raise HTTPException(404)
        return self._desks[request.path_params["key"]]

    async def _upload(self, request: Request) -> Response:
        """Save a request's body as a file of the desk, and start work on it. A failure becomes the page's notice."""
        desk = self._desk(request)
        folder = desk.new_folder()
        try:
            path = folder / safe_name(request.query_params.get("name", ""))
            with path.open("wb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            take_upload(desk, path)
        except (InputError, OSError, ClientDisconnect) as error:
            desk.discard(folder)
            desk.notice = Notice(str(error) if isinstance(error, InputError) else f"The upload failed: {error!r}.")
            desk.changed.set()
        return Response(status_code=204)

    async def _file(self, request: Request) -> Response:
        """Send one file of a desk's latest result, as a download or, for a page with `?view`, to be shown."""
        result = self._desk(request).result
        name = request.path_params["name"]
        if result is None or result.folder.name != request.path_params["run"] or name not in result.files():
            raise HTTPException(404)
        path = result.files()[name]
        policy = {"content-security-policy": _REPORT_POLICY}
        if "view" in request.query_params and name.endswith(".html"):
            return FileResponse(path, headers=policy)
        return FileResponse(path, headers=policy, filename=result.data_name if name == "table" else name)


async def _static(request: Request) -> Response:
    """Send the page's style sheet or script. Starlette's own file server refuses an editable install's links."""
    name = request.path_params["name"]
    if name not in ("app.css", "app.js"):
        raise HTTPException(404)
    return FileResponse(_STATIC / name)


def _template(request: Request) -> Response:
    """Send a workbook to fill in, for one of a model's layouts."""
    model = request.path_params["model"]
    place = request.path_params["layout"]
    if model not in BUNDLED:
        raise HTTPException(404)
    layouts = usual_layouts(model)
    if place >= len(layouts):
        raise HTTPException(404)
    with tempfile.TemporaryDirectory() as folder:
        content = write_template(layouts[place], Path(folder, "template.xlsx")).read_bytes()
    disposition = {"content-disposition": f'attachment; filename="{model}.xlsx"'}
    return Response(content, headers=disposition, media_type="application/octet-stream")
