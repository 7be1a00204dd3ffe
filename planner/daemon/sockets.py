"""The daemon's ZeroMQ sockets: control, events and subscriptions."""

from collections.abc import Iterator

import msgspec
import zmq

from planner.api.events import Event
from planner.api.requests import MAX_MESSAGE_BYTES
from planner.config import ApiSettings
from planner.errors import InputError, OperationError

# ZeroMQ drops a peer that sends more than its own limit, without a word. Ours is lower, so that a
# message that is merely too big gets an answer.
_FRAME_LIMIT_BYTES = 4 * MAX_MESSAGE_BYTES
_LINGER_MS = 200


class Sockets:
    """Nothing here blocks: a peer that does not read loses its messages, and delays nobody."""

    def __init__(self, settings: ApiSettings) -> None:
        self._context = zmq.Context()
        try:
            self.control = self._open(zmq.ROUTER, "control", settings.control)
            self._events = self._open(zmq.PUB, "events", settings.events)
            self.subscriptions = [self._open(zmq.SUB, "subscribe", e) for e in settings.subscribe]
        except BaseException:
            self.close()
            raise

    def reply(self, envelope: list[bytes], answer: object) -> None:
        self.control.send_multipart([*envelope, msgspec.json.encode(answer)], zmq.DONTWAIT)

    def publish(self, event: Event) -> None:
        self._events.send_multipart([event.topic.encode(), msgspec.json.encode(event)])

    def close(self) -> None:
        self._context.destroy(linger=_LINGER_MS)

    def _open(self, kind: int, name: str, endpoint: str) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        socket.maxmsgsize = _FRAME_LIMIT_BYTES
        socket.ipv6 = "[" in endpoint
        try:
            if kind == zmq.SUB:
                socket.subscribe(b"")
                socket.connect(endpoint)
            else:
                socket.bind(endpoint)
        except zmq.ZMQError as error:
            if error.errno == zmq.EADDRINUSE:
                raise OperationError(
                    f"{name}: {endpoint} is in use; is another daemon running?"
                ) from None
            raise InputError(
                f"{name}: cannot use {endpoint!r} ({zmq.strerror(error.errno or 0)}); "
                "write it as tcp://127.0.0.1:PORT or ipc:///path"
            ) from None
        return socket


def waiting_messages(socket: zmq.Socket[bytes], most: int) -> Iterator[list[bytes]]:
    for _ in range(most):
        try:
            yield socket.recv_multipart(zmq.DONTWAIT)
        except zmq.Again:
            return
