"""Who may talk to the page's server, and about what.

Any web site that its user has open can send requests to 127.0.0.1. A browser names that site in `Origin`; and if the
site has pointed its own name at this machine (DNS rebinding), in `Host`. So both must be the page's own.
"""

import ipaddress
from collections.abc import Awaitable, Callable, MutableMapping
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

#: Where the front-end files are served. They are plain files, so nothing is ever fetched for a visitor.
FRONT_END = "/front-end"
_SOLARAS_OWN = ("/static/", "/jupyter/api/kernels/", "/jupyter/nbextensions/", "/_solara/api/close/")

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]


class Guard:
    """An ASGI application round Solara's. `address` is the one on which the server listens."""

    def __init__(self, solara_app: Any, front_end: Path, address: str) -> None:
        self._solara = solara_app
        self._files = Starlette(routes=[Mount(FRONT_END, StaticFiles(directory=front_end, follow_symlink=True))])
        self._is_private = ipaddress.ip_address(address).is_loopback
        self._own_names = {"localhost", "127.0.0.1", "[::1]", address}

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._solara(scope, receive, send)
        elif not self._admits(Headers(scope=scope)):
            await _refuse(403, "This page answers only at its own address.", scope, receive, send)
        elif scope["type"] == "http" and scope["path"].startswith(f"{FRONT_END}/"):
            await self._files(scope, receive, send)
        elif scope["path"] == "/" or scope["path"].startswith(_SOLARAS_OWN):
            await self._solara(scope, receive, send)
        else:
            await _refuse(404, "There is nothing here.", scope, receive, send)

    def _admits(self, headers: Headers) -> bool:
        """Any port will do in `Host`, as an SSH tunnel may change it."""
        host = headers.get("host", "").lower()
        name, _, port = host.rpartition(":")
        if self._is_private and (name if port.isdecimal() else host) not in self._own_names:
            return False
        return all(origin.lower() in (f"http://{host}", f"https://{host}") for origin in headers.getlist("origin"))


async def _refuse(status: int, reason: str, scope: Message, receive: Receive, send: Send) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})  # before it is accepted, this is a 403
    else:
        await PlainTextResponse(reason, status)(scope, receive, send)
