"""What every link has in common."""

import socket
from abc import ABC, abstractmethod

PEER_TIMEOUT_S = 10.0
MAX_READ_BYTES = 65536

Address = tuple[str, int]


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


def bind(endpoint: socket.socket, url: str, address: Address) -> None:
    """Bind a socket, or close it and say why not."""
    try:
        endpoint.bind(address)
    except OSError as error:
        endpoint.close()
        raise LinkError(
            f"MAVLink link {url!r}: cannot listen there ({error.strerror}); "
            "choose a free port on one of this computer's addresses"
        ) from None
