"""Serves the page, gives it the feed, and passes its requests on to the daemon."""

import asyncio
import errno
import os
from collections.abc import Callable
from importlib import resources
from pathlib import PurePath
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from planner.api.client import Client
from planner.api.requests import MAX_MESSAGE_BYTES, decode_object
from planner.console.access import Access
from planner.console.backdrop import Backdrop
from planner.console.feed import Feed
from planner.console.profile import route_profile
from planner.console.tiles import ZOOMS, media_type
from planner.errors import InputError, OperationError

# Spelt out, because some systems' own tables give scripts a type that browsers refuse.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_TILE_ROUTE = r"/api/tiles/{layer}/{z:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}"
_QUESTIONS = ("status", "mission")
_BAD_ENDPOINT_SHOWS_S = 0.1


async def serve(
    connect: Callable[[], Client],
    access: Access,
    port: int,
    backdrop: Backdrop,
    announce: Callable[[str], object],
) -> None:
    """Serve until cancelled. `announce` is given the address to open, once it works."""
    feed = Feed()
    following = asyncio.wrap_future(feed.follow(connect))
    if (await asyncio.wait([following], timeout=_BAD_ENDPOINT_SHOWS_S))[0]:
        await following
    application = _Site(connect, feed, access, backdrop).application()
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, access.host, port).start()
        except (OSError, UnicodeError) as error:
            raise _cannot_listen(error, access.host, port) from None
        announce(access.address(runner.addresses[0][1]))
        await following
    finally:
        await runner.cleanup()


def _cannot_listen(error: Exception, host: str, port: int) -> Exception:
    code = getattr(error, "errno", None)
    if code in (errno.EADDRINUSE, errno.EACCES):
        return OperationError(f"port {port}: {os.strerror(code).lower()}; choose another --port")
    return InputError(f"--host: {host!r} is not an address of this machine")


class _Site:
    def __init__(
        self, connect: Callable[[], Client], feed: Feed, access: Access, backdrop: Backdrop
    ) -> None:
        self._connect, self._feed, self._access, self._backdrop = connect, feed, access, backdrop
        folder = resources.files("planner.console") / "static"
        self._files = {
            file.name: (file.read_bytes(), kind)
            for file in folder.iterdir()
            if (kind := _MEDIA_TYPES.get(PurePath(file.name).suffix))
        }

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=MAX_MESSAGE_BYTES)
        application.on_response_prepare.append(self._add_headers)
        application.router.add_get("/api/settings", self._settings)
        application.router.add_get("/api/update", self._update)
        application.router.add_get("/api/profile", self._profile)
        application.router.add_get(_TILE_ROUTE, self._tile)
        application.router.add_post("/api/request", self._request)
        application.router.add_get("/{name:[^/]*}", self._file)
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal = self._access.refusal(request.headers, is_api=request.path.startswith("/api/"))
        return _failure(*refusal) if refusal else await handler(request)

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        remote = self._backdrop.remote
        images = f"'self' {remote.origin}" if remote else "'self'"
        policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
            f"img-src {images}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
            "require-trusted-types-for 'script'"
        )
        response.headers["Content-Security-Policy"] = policy
        response.headers["Cache-Control"] = "no-store"
        response.headers["Cross-Origin-Opener-Policy"] = "same-origin"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Referrer-Policy"] = "strict-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"

    async def _file(self, request: web.Request) -> web.Response:
        file = self._files.get(request.match_info["name"] or "index.html")
        if file is None:
            return _failure(404, "there is no such page")
        return web.Response(body=file[0], content_type=file[1], charset="utf-8")

    async def _settings(self, _: web.Request) -> web.Response:
        return _json(self._backdrop.settings() | {"max_message_bytes": MAX_MESSAGE_BYTES})

    async def _tile(self, request: web.Request) -> web.Response:
        layer = self._backdrop.local.get(request.match_info["layer"])
        z, x, y = (int(request.match_info[name]) for name in "zxy")
        if layer is None or z not in ZOOMS or max(x, y) >= 2**z:
            return _failure(404, "there is no such tile")
        try:
            tile = await asyncio.to_thread(layer.tile, z, x, y)
        except InputError as error:
            return _failure(500, str(error))
        kind = media_type(tile) if tile else None
        return web.Response(body=tile, content_type=kind) if kind else web.Response(status=204)

    async def _profile(self, request: web.Request) -> web.Response:
        """Of the route that `drone` holds or, with `route=proposed`, of its proposal."""
        status, query, backdrop = self._feed.status, request.query, self._backdrop
        vehicles = {str(each.system_id): each for each in status.vehicles} if status else {}
        vehicle = vehicles.get(query.get("drone", ""))
        if status is None or vehicle is None:
            return _failure(404, "there is no such drone")
        route = vehicle.proposed if query.get("route") == "proposed" else vehicle.held
        if route is None:
            return _json(None)
        try:
            ground = backdrop.terrain, backdrop.limits
            return _json(await asyncio.to_thread(route_profile, status, vehicle, route, *ground))
        except InputError as error:
            return _failure(500, str(error))

    async def _update(self, request: web.Request) -> web.Response:
        try:
            after = int(request.query.get("after", 0))
        except ValueError:
            return _failure(400, "after: not a whole number")
        return _json(self._feed.update(request.query.get("run", ""), after))

    async def _request(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # which no other page's form can send
            return _failure(415, "send a request as application/json")
        try:
            message = decode_object(await request.read())
            return _json(await asyncio.to_thread(self._relay, message))
        except web.HTTPRequestEntityTooLarge:
            return _failure(413, f"a request may have at most {MAX_MESSAGE_BYTES:,} bytes")
        except InputError as error:
            return _failure(400, str(error))
        except OperationError as error:
            return _failure(504, str(error))

    def _relay(self, message: dict[str, Any]) -> dict[str, Any]:
        """Each request has its own socket, so that none waits in a queue to arrive much later."""
        with self._connect() as client:
            answer = client.send(message)
        if answer["ok"] and message["op"] not in _QUESTIONS and not message.get("check_only"):
            self._feed.note_change()
        return answer


def _json(value: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(value)
    return web.Response(body=body, status=status, content_type="application/json")


def _failure(status: int, message: str) -> web.Response:
    return _json({"ok": False, "error": {"message": message}}, status)
