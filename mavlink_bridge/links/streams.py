"""TCP and serial: links that can break, and must be opened again."""

import errno
import os
import select
import socket
import termios
import time
from abc import abstractmethod

from mavlink_bridge.links.base import MAX_READ_BYTES, PEER_TIMEOUT_S, Address, Link, bind

RETRY_S = 0.5
CONNECT_TIMEOUT_S = 5.0
MAX_BACKLOG_BYTES = 16384


class _Stream(Link):
    """A connection that is opened again whenever it fails."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._backlog = bytearray()
        self._retry_at = 0.0

    @abstractmethod
    def _connect(self) -> bool:
        """Take a step towards being connected, and say whether we are. May raise OSError."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _receive(self) -> bytes: ...

    @abstractmethod
    def _send(self, data: bytearray) -> int: ...

    def read(self) -> bytes:
        self.write(b"")
        if self.problem:
            return b""
        try:
            return self._receive()
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)
        return b""

    def write(self, data: bytes) -> None:
        if time.monotonic() < self._retry_at:
            return
        try:
            if not self._connect():
                self.problem = self.problem or "not connected yet"
                return
            self.problem = None
            if len(self._backlog) < MAX_BACKLOG_BYTES:
                self._backlog += data
            if self._backlog:
                del self._backlog[: self._send(self._backlog)]
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._disconnect()
        self._backlog.clear()
        self.problem = error.strerror or str(error)
        self._retry_at = time.monotonic() + RETRY_S

    def close(self) -> None:
        self._disconnect()
        self.problem = "closed"
        self._retry_at = float("inf")


class _Tcp(_Stream):
    """What the two ends of a TCP link share."""

    _socket: socket.socket | None = None

    def _adopt(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # or a peer that lost power holds us for minutes
            timeout_ms = int(PEER_TIMEOUT_S * 1000)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, timeout_ms)

    def fileno(self) -> int:
        return self._socket.fileno() if self._socket else -1

    def _receive(self) -> bytes:
        assert self._socket
        if data := self._socket.recv(MAX_READ_BYTES):
            return data
        raise ConnectionError("the other end closed the connection")

    def _send(self, data: bytearray) -> int:
        assert self._socket
        return self._socket.send(data)

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


class TcpClient(_Tcp):
    """Calls a server until it answers."""

    def __init__(self, url: str, address: Address) -> None:
        super().__init__(url)
        self._address = address
        self._connecting_since: float | None = None
        self.write(b"")

    def _connect(self) -> bool:
        if self._socket is None:
            self._adopt(connection := socket.socket())
            self._connecting_since = time.monotonic()
            code = connection.connect_ex(self._address)
            if code not in (0, errno.EINPROGRESS, errno.EWOULDBLOCK):
                raise OSError(code, os.strerror(code))
        assert self._socket
        if self._connecting_since is not None:
            if not select.select([], [self._socket], [], 0)[1]:
                if time.monotonic() - self._connecting_since > CONNECT_TIMEOUT_S:
                    raise TimeoutError("no answer")
                return False
            if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            self._connecting_since = None
        return True


class TcpServer(_Tcp):
    """Serves one client at a time."""

    def __init__(self, url: str, address: Address) -> None:
        super().__init__(url)
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.setblocking(False)
        bind(self._listener, url, address)
        self._listener.listen()

    def fileno(self) -> int:
        return (self._socket or self._listener).fileno()

    def _connect(self) -> bool:
        if self._socket is None:
            try:
                self._adopt(self._listener.accept()[0])
            except BlockingIOError:
                return False
        return True

    def _fail(self, error: OSError) -> None:
        super()._fail(error)
        self._retry_at = 0.0  # a waiting client keeps the listener readable: take it at once

    def close(self) -> None:
        super().close()
        self._listener.close()


class SerialLink(_Stream):
    """pyserial sets the port up. Its own read and write can spin, so we use the descriptor."""

    def __init__(self, url: str, device: str, baud: int) -> None:
        import serial

        super().__init__(url)
        self._port = serial.Serial(baudrate=baud, timeout=0, exclusive=True)
        self._port.port = device
        self.write(b"")

    def fileno(self) -> int:
        return self._port.fileno() if self._port.is_open else -1

    def _connect(self) -> bool:
        if not self._port.is_open:
            try:
                self._port.open()
            except (ValueError, termios.error) as error:  # the second if it is pulled out just now
                raise OSError(str(error)) from error
        return True

    def _receive(self) -> bytes:
        if not select.select([self._port], [], [], 0)[0]:
            return b""
        if data := os.read(self._port.fileno(), MAX_READ_BYTES):
            return data
        raise ConnectionError("the device has gone")

    def _send(self, data: bytearray) -> int:
        return os.write(self._port.fileno(), data)

    def _disconnect(self) -> None:
        self._port.close()
