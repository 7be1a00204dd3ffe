"""Datagrams."""

import socket
import time
from ipaddress import ip_address

from mavlink_bridge.links.base import MAX_READ_BYTES, PEER_TIMEOUT_S, Address, Link, bind

MAX_PEERS = 32


class UdpLink(Link):
    """Sends to one address or, when listening, to everyone heard lately."""

    def __init__(self, url: str, address: Address, listen: bool) -> None:
        super().__init__(url)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._remote = None if listen else address
        self._heard_at: dict[Address, float] = {}
        if listen:
            bind(self._socket, url, address)
        elif ip_address(address[0]).is_loopback:  # sending would bind it to every interface
            bind(self._socket, url, ("127.0.0.1", 0))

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

    def _peers(self) -> list[Address]:
        # Measured from the last one heard, so that a peer which only answers is not forgotten.
        oldest = max(self._heard_at.values(), default=0.0) - PEER_TIMEOUT_S
        self._heard_at = {peer: at for peer, at in self._heard_at.items() if at >= oldest}
        return list(self._heard_at)

    def close(self) -> None:
        self._socket.close()
