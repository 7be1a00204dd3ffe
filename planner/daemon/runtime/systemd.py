"""Tells systemd that the daemon is starting, ready, alive or stopping (`sd_notify`)."""

import math
import os
import socket
from contextlib import suppress

_START_EXTENSION_S = 30
_STARTING_PERIOD_S = 5.0


class Notifier:
    """Does nothing outside a `Type=notify` service."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = int(watchdog_us) / 4e6 if watchdog_us.isdigit() else math.inf
        self._ready = False
        self._due = 0.0

    def beat(self, now: float) -> None:
        """Call from the loop itself, so that a stuck loop starves the watchdog."""
        if now < self._due:
            return
        if self._ready:
            self._send("WATCHDOG=1")
            self._due = now + self._period_s
        else:  # a first compile can take minutes on a small board
            self._send(f"EXTEND_TIMEOUT_USEC={_START_EXTENSION_S * 10**6}\nWATCHDOG=1")
            self._due = now + min(_STARTING_PERIOD_S, self._period_s)

    def ready(self) -> None:
        self._ready = True
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
