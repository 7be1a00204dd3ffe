"""The daemon's ZeroMQ sockets: control, events and subscriptions."""

from contextlib import ExitStack
from pathlib import Path

import msgspec
import zmq
from zmq.auth.thread import ThreadAuthenticator

from planner.api.events import Event
from planner.api.requests import MAX_MESSAGE_BYTES
from planner.config import ApiSettings
from planner.daemon.runtime.access import checked_keys
from planner.daemon.runtime.state_folder import hold_lock
from planner.errors import InputError, OperationError

# ZeroMQ drops a peer that sends more than its own limit, without a word. Ours is lower, so that a
# message that is merely too big gets an answer.
_FRAME_LIMIT_BYTES = 4 * MAX_MESSAGE_BYTES
_QUEUED_REQUESTS = 16  # for each peer; the rest wait at the sender
_LINGER_MS = 200
_DOMAIN = "warmtour"


class Sockets:
    """Nothing here blocks: a peer that does not read loses its messages, and delays nobody."""

    def __init__(self, settings: ApiSettings) -> None:
        self._keys = checked_keys(settings)
        if settings.control == settings.events:
            raise InputError(f"control and events are both {settings.control}; give each its own")
        with ExitStack() as self._opened:
            self._context = zmq.Context()
            self._opened.callback(self._context.destroy, _LINGER_MS)
            if self._keys:
                authenticator = ThreadAuthenticator(self._context)
                authenticator.start()
                self._opened.callback(authenticator.stop)
                authenticator.configure_curve_callback(_DOMAIN, self._keys)
            self.control = self._open(zmq.ROUTER, "control", settings.control)
            self._events = self._open(zmq.PUB, "events", settings.events)
            self.subscriptions = [self._open(zmq.SUB, "subscribe", e) for e in settings.subscribe]
            self._opened = self._opened.pop_all()

    def reply(self, envelope: list[bytes], answer: object) -> None:
        self.control.send_multipart([*envelope, msgspec.json.encode(answer)], zmq.DONTWAIT)

    def publish(self, event: Event) -> None:
        self._events.send_multipart([event.topic.encode(), msgspec.json.encode(event)])

    def close(self) -> None:
        self._opened.close()

    def _open(self, kind: int, name: str, endpoint: str) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = self._context.socket(kind)
        self._opened.callback(socket.close, _LINGER_MS)
        socket.maxmsgsize = _FRAME_LIMIT_BYTES
        socket.rcvhwm = _QUEUED_REQUESTS
        socket.ipv6 = "[" in endpoint
        try:
            (self._subscribe if kind == zmq.SUB else self._bind)(socket, endpoint)
        except zmq.ZMQError as error:
            if error.errno == zmq.EADDRINUSE:
                problem = f"{name}: {endpoint} is in use; is another daemon running?"
                raise OperationError(problem) from None
            raise InputError(
                f"{name}: cannot use {endpoint!r} ({zmq.strerror(error.errno or 0)}); "
                "write it as tcp://127.0.0.1:PORT or ipc:///path"
            ) from None
        return socket

    def _bind(self, socket: zmq.Socket[bytes], endpoint: str) -> None:
        if endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@"):
            # A second bind to an ipc path would succeed, and steal the first one's new clients.
            path = Path(f"{endpoint.removeprefix('ipc://')}.lock")
            self._opened.enter_context(hold_lock(path, endpoint))
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = self._keys.public, self._keys.secret
            socket.curve_server = True
            socket.zap_domain = _DOMAIN.encode()
        socket.bind(endpoint)

    def _subscribe(self, socket: zmq.Socket[bytes], endpoint: str) -> None:
        if self._keys and self._keys.publisher:
            socket.curve_publickey, socket.curve_secretkey = self._keys.public, self._keys.secret
            socket.curve_serverkey = self._keys.publisher
        socket.subscribe(b"")
        socket.connect(endpoint)
