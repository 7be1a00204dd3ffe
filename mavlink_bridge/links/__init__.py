"""Byte pipes to a vehicle: UDP, TCP and serial. None blocks, and each reconnects by itself."""

import re
import socket
from pathlib import Path

from mavlink_bridge.links.base import Link, LinkError
from mavlink_bridge.links.streams import SerialLink, TcpClient, TcpServer
from mavlink_bridge.links.udp import UdpLink

__all__ = ["Link", "LinkError", "open_link"]

DEFAULT_BAUD = 115200

_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or /dev/DEVICE,BAUD"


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
        return TcpClient(url, address)
    if scheme == "tcpin":
        return TcpServer(url, address)
    return UdpLink(url, address, listen=scheme != "udpout")


def _open_serial(url: str) -> Link:
    device, comma, baud = url.partition(",")
    if comma and not re.fullmatch(r" *[1-9][0-9]{2,6}", baud):
        raise LinkError(f"MAVLink link {url!r}: {baud!r} is no baud rate; write {device},57600")
    if Path(device).exists() and not Path(device).is_char_device():
        raise LinkError(f"MAVLink link {url!r}: {device} is no serial device; write {_FORMS}")
    return SerialLink(url, device, int(baud) if comma else DEFAULT_BAUD)
