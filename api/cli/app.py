"""`allee app`."""

from collections.abc import Sequence

from allee.cli.arguments import Parser
from allee.cli.main import DONE


def command(words: Sequence[str]) -> int:
    """Serve the app until Ctrl-C."""
    parser = Parser("app", description="Serve a page to this computer alone, until Ctrl-C. It prints its address.")
    parser.add_argument("--port", type=int, default=0, metavar="N", help="Default: any that is free.")
    parser.add_argument("--no-browser", action="store_true", help="Print the address, and do not open it.")
    parsed = parser.parse(words)
    from allee.app.serving import serve

    serve(parsed.port, open_browser=not parsed.no_browser)
    return DONE
