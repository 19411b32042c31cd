"""Serving the page. Solara's server is one to a process, and finds the page by this module's name."""

import contextlib
import os
import socket
import sys
import warnings
from collections.abc import Callable
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.views.app import front_end

#: Solara looks for these two. `serve` fills them in.
Page: Any = None
Layout: Any = None


def stop_telemetry() -> None:
    """Keep Solara from reporting to its makers, from its server or from a notebook."""
    from solara import checks
    from solara.server import settings, telemetry

    settings.telemetry.mixpanel_enable = False
    telemetry._jupyter_start_event_send = True  # or a notebook looks up its public address all the same
    if sys.modules["IPython"].get_ipython() is not None:
        with contextlib.suppress(OSError):  # a notebook's first page reports, unless this file says that one has
            checks.jupyter_checked_path.parent.mkdir(parents=True, exist_ok=True)
            checks.jupyter_checked_path.touch()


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

    from tndp_abm.views.app.guard import FRONT_END, Guard
    from tndp_abm.views.app.page import Bare

    Page = page
    Layout = Bare
    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for sites that embed the page
    os.environ["SOLARA_APP"] = __name__
    settings.main.mode = "production"
    settings.theme.show_banner = False
    settings.theme.loader = "plain"
    settings.theme.title = "tndp"
    settings.kernel.cull_timeout = "2h"  # a tab that vanished without a word gives back its memory
    solara.settings.assets.proxy = False
    solara.settings.assets.cdn = FRONT_END
    settings.assets.fontawesome_enabled = False
    from solara.server.starlette import app

    host, port = listener.getsockname()[:2]
    guarded = Guard(app, front_end.folder(), host)
    if host == "0.0.0.0":
        host = "127.0.0.1"
    elif ":" in host:
        host = f"[{host}]"
    on_ready(f"http://{host}:{port}")  # the socket holds early visitors until the server is up
    uvicorn.Server(uvicorn.Config(guarded, log_level="error", timeout_graceful_shutdown=2)).run(sockets=[listener])
