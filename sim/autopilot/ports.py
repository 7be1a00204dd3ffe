"""An autopilot's MAVLink ports: framing, routing between them, and the streams on each."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from mavlink_bridge.protocol.framing import Framer, Message, Packet
from mavlink_bridge.protocol.signing import Signing
from sim.truth import Address

AUTOPILOT_COMPONENT = 1


Source = Callable[[], Message | list[Message] | None]
"""Makes a message that can be streamed: one for each instance, or None if there is no data."""


class Client(NamedTuple):
    """Who sent a message, and on which link."""

    link: int
    address: Address


class Ports:
    """Once it has a signing key, every port signs what it sends and drops what is unsigned."""

    def __init__(
        self,
        system_id: int,
        forwarding: bool,
        sources: Mapping[int, Source],
        boot_intervals_s: Mapping[int, float],
    ) -> None:
        self.output: list[tuple[int, bytes]] = []
        self.sources = sources
        self.due_s = math.inf
        self._system_id = system_id
        self._forwarding = forwarding
        self._boot_intervals_s = boot_intervals_s
        self._framers: list[Framer] = []
        self._signing: Signing | None = None
        self._routes: dict[Address, int] = {}
        self._streams: dict[tuple[int, int], tuple[float, float]] = {}  # interval and due time

    def add_link(self, now: float) -> int:
        self._framers.append(Framer(self._signing, len(self._framers)))
        self._start_streams(len(self._framers) - 1, now)
        return len(self._framers) - 1

    def reset(self, start_s: float) -> None:
        """Forget every route and requested stream, and stay silent until `start_s`."""
        self._routes.clear()
        self._streams.clear()
        self.due_s = math.inf
        for link in range(len(self._framers)):
            self._start_streams(link, start_s)

    def set_signing(self, key: bytes, timestamp: int) -> None:
        """A key of zeros with a timestamp of 0 turns signing off."""
        self._signing = Signing(key, timestamp) if any(key) or timestamp else None
        self._framers = [Framer(self._signing, link) for link in range(len(self._framers))]

    def make(self, message_id: int) -> list[Message]:
        made = self.sources[message_id]() if message_id in self.sources else None
        return made if isinstance(made, list) else [made] if made is not None else []

    def receive(self, link: int, data: bytes) -> Iterator[tuple[Client, Message, bool]]:
        """Route what arrived, and yield what is ours, with whether it was meant for us."""
        for packet in self._framers[link].decode(data):
            sender = (packet.system, packet.component)
            if sender == (self._system_id, AUTOPILOT_COMPONENT):
                continue
            self._routes[sender] = link
            system = getattr(packet.message, "target_system", 0)
            component = getattr(packet.message, "target_component", 0)
            forwarded = self._forward(link, packet, system, component)
            for_us = component in (0, AUTOPILOT_COMPONENT)
            if system in (0, self._system_id) and (for_us or not forwarded):
                yield Client(link, sender), packet.message, for_us

    def send(self, link: int, message: Message) -> None:
        frame = self._framers[link].encode(message, self._system_id, AUTOPILOT_COMPONENT)
        self.output.append((link, frame))

    def broadcast(self, message: Message) -> None:
        for link in range(len(self._framers)):
            self.send(link, message)

    def set_interval(
        self, link: int, message_id: int, interval_s: float | None, now: float
    ) -> None:
        """Stream a message, or stop it. Streams share a grid of times, which saves events."""
        if interval_s is None:
            self._streams.pop((link, message_id), None)
            return
        due_s = math.ceil(now / interval_s) * interval_s
        self._streams[link, message_id] = (interval_s, max(now, due_s))
        self.due_s = min(self.due_s, max(now, due_s))

    def stream_only(self, link: int, message_ids: Collection[int]) -> None:
        for message_id in self.sources.keys() - set(message_ids):
            self._streams.pop((link, message_id), None)

    def stream(self, now: float) -> None:
        made: dict[int, list[Message]] = {}
        self.due_s = math.inf
        for key, (interval_s, due_s) in self._streams.items():
            if due_s <= now:
                link, message_id = key
                if message_id not in made:
                    made[message_id] = self.make(message_id)
                for message in made[message_id]:
                    self.send(link, message)
                due_s += interval_s
                self._streams[key] = (interval_s, due_s)
            if due_s < self.due_s:
                self.due_s = due_s

    def _start_streams(self, link: int, now: float) -> None:
        for message_id, interval_s in self._boot_intervals_s.items():
            self.set_interval(link, message_id, interval_s, now)

    def _forward(self, source: int, packet: Packet, system: int, component: int) -> bool:
        if not self._forwarding or (system, component) == (self._system_id, AUTOPILOT_COMPONENT):
            return False
        if packet.message.msgname == "HEARTBEAT":
            links = set(range(len(self._framers)))
        else:
            links = {
                link
                for (its_system, its_component), link in self._routes.items()
                if system in (0, its_system) and component in (0, its_component)
            }
        links.discard(source)
        self.output += [(link, packet.frame) for link in sorted(links)]
        return bool(links)
