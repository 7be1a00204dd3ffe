"""Runs a world against the wall clock, with real links as its peers."""

import math
import select
import socket
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager

from mavlink_bridge.links import Link, open_link
from mavlink_bridge.protocol.framing import Framer
from sim.world import World

# On a machine that cannot keep up, virtual time falls behind. It never leaps.
_LONGEST_STEP_S = 0.05


def free_udp_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class LinkPeer:
    """Whoever is at the other end of a real link. `heard` counts its messages by name."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.heard: Counter[str] = Counter()
        self._framer = Framer()
        self._frames: list[tuple[int, bytes]] = []

    def read(self) -> None:
        for packet in self._framer.decode(self.link.read()):
            self.heard[packet.message.msgname] += 1
            self._frames.append((0, packet.frame))

    def add_link(self) -> int:
        return 0

    def receive(self, link: int, data: bytes, now: float) -> None:
        self.link.write(data)

    def tick(self, now: float) -> None:
        """It keeps its own time."""

    def next_due(self) -> float:
        return math.inf

    def take_output(self) -> list[tuple[int, bytes]]:
        frames, self._frames = self._frames, []
        return frames


class RealTime(AbstractContextManager["RealTime"]):
    """`speedup` is virtual seconds to the real second, and may be changed at any time."""

    def __init__(self, world: World, speedup: float = 1.0) -> None:
        self.world = world
        self.speedup = speedup
        self._peers: list[LinkPeer] = []
        self._stepped_at = time.monotonic()

    def __exit__(self, *_: object) -> None:
        for peer in self._peers:
            peer.link.close()

    def open(self, url: str) -> LinkPeer:
        """A peer to connect in the world. Raises LinkError."""
        self._peers.append(LinkPeer(open_link(url)))
        return self._peers[-1]

    def run_until(self, condition: Callable[[], object], timeout_s: float = math.inf) -> bool:
        """Return whether the condition came true within this many real seconds."""
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() >= deadline:
                return False
            self._step()
        return True

    def _step(self) -> None:
        world = self.world
        wait_s = min(_LONGEST_STEP_S, (world.next_due() - world.now) / self.speedup)
        descriptors = [number for peer in self._peers if (number := peer.link.fileno()) >= 0]
        select.select(descriptors, [], [], wait_s)
        last, self._stepped_at = self._stepped_at, time.monotonic()
        elapsed_s = min(self._stepped_at - last, 2 * _LONGEST_STEP_S)
        for peer in self._peers:
            peer.read()
        world.run(elapsed_s * self.speedup)
