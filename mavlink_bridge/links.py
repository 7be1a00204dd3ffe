"""Byte pipes to a vehicle: UDP, TCP and serial. None blocks, and each reconnects by itself."""

import errno
import os
import re
import select
import socket
import time
from abc import ABC, abstractmethod
from pathlib import Path

RETRY_S = 0.5
CONNECT_TIMEOUT_S = 5.0
PEER_TIMEOUT_S = 10.0
MAX_PEERS = 32
MAX_READ_BYTES = 65536
MAX_BACKLOG_BYTES = 16384
DEFAULT_BAUD = 115200

_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or /dev/DEVICE,BAUD"

_Address = tuple[str, int]


class LinkError(ValueError):
    """A link's URL is malformed, or names an address that cannot be used."""


class Link(ABC):
    """A pipe that may drop bytes, as a radio does. Only opening one can raise.

    `problem` says why the link is down, and is None otherwise.
    """

    def __init__(self, url: str) -> None:
        self.url = url
        self.problem: str | None = None

    @abstractmethod
    def fileno(self) -> int:
        """The descriptor to wait on, or -1 while down. It changes, so ask before each wait."""

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived, perhaps nothing. Call it twice a second at least: it reconnects."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send whole frames, or drop them if the link is down or choked."""

    @abstractmethod
    def close(self) -> None:
        """Release the link for good."""


class _Udp(Link):
    """Sends to one address or, when listening, to everyone heard lately."""

    def __init__(self, url: str, address: _Address, listen: bool) -> None:
        super().__init__(url)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._remote = None if listen else address
        self._heard_at: dict[_Address, float] = {}
        if listen:
            _bind(self._socket, url, address)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        data = bytearray()
        for _ in range(256):
            try:
                datagram, peer = self._socket.recvfrom(MAX_READ_BYTES)
            except OSError:
                break
            data += datagram
            if peer in self._heard_at or len(self._heard_at) < MAX_PEERS:
                self._heard_at[peer] = time.monotonic()
            if len(data) >= MAX_READ_BYTES:
                break
        return bytes(data)

    def write(self, data: bytes) -> None:
        self.problem = None
        for peer in [self._remote] if self._remote else self._peers():
            try:
                self._socket.sendto(data, peer)
            except OSError as error:
                self.problem = error.strerror

    def _peers(self) -> list[_Address]:
        # Measured from the last one heard, so that a peer which only answers is not forgotten.
        oldest = max(self._heard_at.values(), default=0.0) - PEER_TIMEOUT_S
        self._heard_at = {peer: at for peer, at in self._heard_at.items() if at >= oldest}
        return list(self._heard_at)

    def close(self) -> None:
        self._socket.close()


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


class _TcpClient(_Tcp):
    def __init__(self, url: str, address: _Address) -> None:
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


class _TcpServer(_Tcp):
    """Serves one client at a time."""

    def __init__(self, url: str, address: _Address) -> None:
        super().__init__(url)
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.setblocking(False)
        _bind(self._listener, url, address)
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


class _Serial(_Stream):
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
            except ValueError as error:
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


def open_link(url: str) -> Link:
    """Open a link spelt as in pymavlink. A peer or device that is absent now is waited for."""
    if url.startswith("/"):
        return _open_serial(url)
    match = re.fullmatch(r"(udpin|udp|udpout|tcp|tcpin):([^:/\s]+):([0-9]{1,5})", url)
    if not match:
        raise LinkError(f"MAVLink link {url!r} is not understood: write {_FORMS}")
    scheme, host, port = match[1], match[2], int(match[3])
    if not 0 < port < 65536:
        raise LinkError(f"MAVLink link {url!r}: port {port} is outside 1..65535")
    try:
        address = (socket.gethostbyname(host), port)
    except (OSError, UnicodeError):
        raise LinkError(f"MAVLink link {url!r}: no host {host!r}; use its IPv4 address") from None
    if scheme == "tcp":
        return _TcpClient(url, address)
    if scheme == "tcpin":
        return _TcpServer(url, address)
    return _Udp(url, address, listen=scheme != "udpout")


def _open_serial(url: str) -> Link:
    device, comma, baud = url.partition(",")
    if comma and not re.fullmatch(r" *[1-9][0-9]{2,6}", baud):
        raise LinkError(f"MAVLink link {url!r}: {baud!r} is no baud rate; write {device},57600")
    if Path(device).exists() and not Path(device).is_char_device():
        raise LinkError(f"MAVLink link {url!r}: {device} is no serial device; write {_FORMS}")
    return _Serial(url, device, int(baud) if comma else DEFAULT_BAUD)


def _bind(endpoint: socket.socket, url: str, address: _Address) -> None:
    try:
        endpoint.bind(address)
    except OSError as error:
        endpoint.close()
        raise LinkError(
            f"MAVLink link {url!r}: cannot listen there ({error.strerror}); "
            "choose a free port on one of this computer's addresses"
        ) from None
