"""Serving the page. Solara's server is one to a process, and finds the page by this module's name."""

import os
import socket
import warnings
from collections.abc import Callable
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.views.app import front_end

#: Solara looks for these two. `serve` fills them in.
Page: Any = None
Layout: Any = None


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, UnicodeError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Check --host, or give another --port; 0 takes a free one."
        ) from None


def serve(page: Any, listener: socket.socket, on_ready: Callable[[str], None]) -> None:
    """Run until Ctrl-C. `on_ready` is given the page's address."""
    global Page, Layout
    import solara
    import uvicorn
    from solara.server import settings

    def whole_window(children: list[Any] | None = None) -> Any:
        return solara.Div(children=children or [page])

    Page = Layout = solara.component(whole_window)
    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for sites that embed the page
    os.environ["SOLARA_APP"] = __name__
    settings.main.mode = "production"
    settings.telemetry.mixpanel_enable = False
    settings.theme.show_banner = False
    settings.theme.loader, settings.theme.title = "plain", "tndp"
    settings.kernel.cull_timeout = "2h"  # a tab that vanished without a word gives back its memory
    solara.settings.assets.proxy = True
    settings.assets.proxy_cache_dir = front_end.folder()
    settings.assets.fontawesome_enabled = False
    from solara.server.starlette import app

    host, port = listener.getsockname()[:2]
    host = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
    on_ready(f"http://{host}:{port}")  # the socket holds early visitors until the server is up
    uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)).run(sockets=[listener])
