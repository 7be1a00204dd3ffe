"""Vehicles, radios and peers in virtual time, which jumps from one event to the next."""

import heapq
import math
from collections.abc import Callable, Iterable
from itertools import count
from random import Random
from typing import NamedTuple, Protocol

from sim.ardupilot.vehicle import ArduPilot
from sim.autopilot.vehicle import SimVehicle
from sim.ground_station import HEARD, GroundStation, Task
from sim.px4.vehicle import Px4
from sim.radio import Radio
from sim.setup import Setup

_LEAST_STEP_S = 1e-4  # so that a peer which is always due cannot stop the clock


class Peer(Protocol):
    """Anything that speaks MAVLink frames on numbered links, and has no clock of its own."""

    def receive(self, link: int, data: bytes, now: float, /) -> object: ...

    def tick(self, now: float, /) -> object: ...

    def next_due(self) -> float: ...

    def take_output(self) -> Iterable[tuple[int, bytes]]: ...


class Host(Peer, Protocol):
    """A peer at the vehicle's end of a radio."""

    def add_link(self) -> int: ...


class _Path(NamedTuple):
    radio: Radio
    to_vehicle: bool
    receiver: Peer
    link: int


class World:
    """The same seed and the same calls give the same flights, byte for byte."""

    def __init__(self, seed: int = 0) -> None:
        self.now = 0.0
        self.random = Random(seed)
        self.vehicles: list[SimVehicle] = []
        self._peers: dict[int, tuple[Peer, dict[int, list[_Path]]]] = {}
        self._awake: list[tuple[Peer, dict[int, list[_Path]]]] = []
        self._events: list[tuple[float, int, _Path | Callable[[], object], bytes]] = []
        self._order = count()

    def add_vehicle(self, setup: Setup) -> SimVehicle:
        vehicle: SimVehicle
        if setup.autopilot == "ardupilot":
            vehicle = ArduPilot(setup, self.now)
        elif setup.autopilot in ("px4", "px4-1.15"):
            vehicle = Px4(setup, Random(self.random.random()), self.now)
        else:
            raise ValueError(f"no autopilot {setup.autopilot!r}: use ardupilot, px4 or px4-1.15")
        self.vehicles.append(vehicle)
        self._paths_from(vehicle)
        return vehicle

    def add_pilot(self, vehicle: SimVehicle, radio: Radio | None = None) -> GroundStation:
        pilot = GroundStation(vehicle.setup.system_id)
        self.connect(vehicle, pilot, radio=radio)
        for path in self._paths_from(pilot)[0]:  # what it ignores is not worth the time to send
            vehicle.ports.stream_only(path.link, HEARD)
        return pilot

    def connect(
        self, vehicle: Host, peer: Peer, peer_link: int = 0, radio: Radio | None = None
    ) -> Radio:
        """Join a peer to a port of the vehicle: one that a removed peer has left, or a new one."""
        radio = radio or Radio()
        ports = self._paths_from(vehicle)
        port = next((port for port, paths in ports.items() if not paths), None)
        port = vehicle.add_link() if port is None else port
        ports.setdefault(port, []).append(_Path(radio, False, peer, peer_link))
        self._paths_from(peer).setdefault(peer_link, []).append(_Path(radio, True, vehicle, port))
        return radio

    def remove(self, peer: Peer) -> None:
        """The peer dies. What it has already put on the air still arrives."""
        self.let_sleep(peer)
        del self._peers[id(peer)]
        for _, links in self._peers.values():
            for paths in links.values():
                paths[:] = [path for path in paths if path.receiver is not peer]

    def let_sleep(self, peer: Peer) -> None:
        """Give an idle peer no more turns, which saves time. Cut its radio too."""
        self._awake = [entry for entry in self._awake if entry[0] is not peer]

    def wake(self, peer: Peer) -> None:
        self.let_sleep(peer)
        self._awake.append(self._peers[id(peer)])

    def at(self, time_s: float, callback: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time_s, next(self._order), callback, b""))

    def next_due(self) -> float:
        """Put what everyone has to say on the air, and return the time of the next event."""
        due_s = math.inf
        for peer, links in self._awake:
            for link, frame in peer.take_output():
                for path in links.get(link, ()):
                    for time_s in path.radio.carry(frame, path.to_vehicle, self.now, self.random):
                        heapq.heappush(self._events, (time_s, next(self._order), path, frame))
            if (its_s := peer.next_due()) < due_s:
                due_s = its_s
        due_s = max(due_s, self.now + _LEAST_STEP_S)
        return min(due_s, max(self.now, self._events[0][0])) if self._events else due_s

    def run(self, duration_s: float) -> None:
        end_s = self.now + duration_s
        while self._step(end_s):
            pass

    def run_until(self, condition: Callable[[], object], timeout_s: float = 600.0) -> None:
        end_s = self.now + timeout_s
        while not condition():
            if not self._step(end_s) and not condition():
                raise TimeoutError(f"still waiting after {timeout_s:g} s of virtual time")

    def finish(self, task: Task) -> Task:
        """Run until a pilot's task is done, which it must do well."""
        self.run_until(lambda: task.done)
        if not task.ok:
            raise RuntimeError(f"the pilot's task failed: {task.result}")
        return task

    def _paths_from(self, peer: Peer) -> dict[int, list[_Path]]:
        if id(peer) not in self._peers:
            self._peers[id(peer)] = (peer, {})
            self.wake(peer)
        return self._peers[id(peer)][1]

    def _step(self, end_s: float) -> bool:
        """Do all that happens at the next instant. Return False once the end has come."""
        due_s = self.next_due()
        now = self.now = min(due_s, end_s)
        for vehicle in self.vehicles:
            vehicle.tick(now)
        events = self._events
        while events and events[0][0] <= now:
            _, _, what, frame = heapq.heappop(events)
            if not isinstance(what, _Path):
                what()
            elif id(what.receiver) in self._peers:
                while events and events[0][2] is what and events[0][0] <= now:
                    frame += heapq.heappop(events)[3]
                what.receiver.receive(what.link, frame, now)
        for peer, _ in self._awake:
            if peer not in self.vehicles and peer.next_due() <= now:
                peer.tick(now)
        return due_s <= end_s
