"""The operator: sends the daemon updates, and keeps an account of what it acknowledged."""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

from planner.api.replies import Status
from sim.campaign.record import DroneLog, Record, StopRequest, Zone, waypoints
from sim.campaign.scenario import Spot, lat_lon, spot_of
from sim.campaign.suites import free_spot
from sim.onboard import Onboard
from sim.world import World

_BURST_UPDATES = 20
_BURST_GAP_S = 0.05
_CLEAR_OF_ZONE_M = 25.0


class Operator:
    """An update that finds the daemon down is sent when it is back."""

    def __init__(self, world: World, record: Record, random: Random) -> None:
        self.daemon: Onboard | None = None
        self._world, self._record, self._random = world, record, random
        self._unsent: list[Callable[[], None]] = []

    def connect(self, daemon: Onboard | None) -> None:
        self.daemon = daemon
        unsent, self._unsent = self._unsent, []
        for update in unsent:
            self.do(update)

    def do(self, update: Callable[[], None]) -> None:
        if self.daemon is None:
            self._unsent.append(update)
        else:
            update()

    def new_spot(self) -> Spot:
        taken = [request.spot for request in self._record.requests]
        return free_spot(self._random, self._record.scenario.field_m, taken)

    def load(self) -> None:
        stops = [
            self._request_stop(f"s{number}", spot) | {"priority": priority, "hold_s": hold_s}
            for number, (spot, priority, hold_s) in enumerate(self._record.scenario.stops)
        ]
        self._send("load", stops=stops)

    def add(self, urgent: bool = False) -> None:
        stop = self._request_stop(f"s{len(self._record.requests)}", self.new_spot())
        self._send("add_stops", stops=[stop | {"urgent": urgent}])

    def move(self) -> None:
        if stop_id := self._withdraw():
            self._send("add_stops", stops=[self._request_stop(stop_id, self.new_spot())])

    def remove(self) -> None:
        if stop_id := self._withdraw():
            self._note(f"the operator removes {stop_id!r}")
            self._send("remove_stops", ids=[stop_id])

    def burst(self) -> None:
        """One new stop, dragged a metre at a time."""
        now, (north, east) = self._world.now, self.new_spot()
        stop_id = f"s{len(self._record.requests)}"
        self._record.bursts_s.append(now)
        self._note(f"the operator drags {stop_id!r} north from {north, east}")
        self._drag(stop_id, (north, east))
        for step in range(1, _BURST_UPDATES):
            drag = partial(self._drag, stop_id, (north + step, east))
            self._world.at(now + step * _BURST_GAP_S, partial(self.do, drag))

    def replan(self) -> None:
        self._record.reorders_s.append(self._world.now)
        self._send("replan")

    def add_zone(self, log: DroneLog, for_s: float) -> None:
        """Put a zone on a leg that is still to come, the way home included."""
        vehicle, random = log.vehicle, self._random
        path = [spot_of(vehicle.position), *waypoints(vehicle.route_ahead()), (0, 0)]
        keep_clear = [(0, 0), *(spot_of(other.vehicle.position) for other in self._record.logs)]
        for _ in range(20):
            leg, share = random.randrange(len(path) - 1), random.random()
            north, east = (a + share * (b - a) for a, b in zip(*path[leg : leg + 2], strict=True))
            radius_m = random.uniform(8, 25)
            if all(math.dist((north, east), s) > radius_m + _CLEAR_OF_ZONE_M for s in keep_clear):
                zone = Zone((north, east), radius_m, 0, self._world.now)
                self._record.zones.append(zone)
                self._note(f"the zone is {radius_m:.0f} m round ({north:.0f}, {east:.0f})")
                zone.revision = self._send_zones()
                if random.random() < 0.4:
                    lift = partial(self.do, partial(self._lift, zone))
                    self._world.at(self._world.now + for_s, lift)
                return

    def _lift(self, zone: Zone) -> None:
        zone.until_s = self._world.now
        self._note("the zone is lifted")
        self._send_zones()

    def _send_zones(self) -> int:
        zones = [
            {"id": f"z{number}", "center": lat_lon(zone.centre), "radius_m": zone.radius_m}
            for number, zone in enumerate(self._record.zones)
            if zone.until_s == math.inf
        ]
        return self._send("set_zones", zones=zones)

    def _drag(self, stop_id: str, spot: Spot) -> None:
        for request in self._record.requests:
            if request.id == stop_id:
                request.until_s = min(request.until_s, self._world.now)
        self._send("add_stops", stops=[self._request_stop(stop_id, spot, quietly=True)])

    def _withdraw(self) -> str | None:
        """Choose a stop that the daemon has still to fly, and record that its spot is withdrawn."""
        status = self._status()
        live = {
            request.spot: request
            for request in self._record.requests
            if request.until_s == math.inf
        }
        stops = [s for s in status.stops if s.id in status.route and spot_of(s) in live]
        if not stops:
            return None
        stop = self._random.choice(stops)
        live[spot_of(stop)].until_s = self._world.now
        return stop.id

    def _status(self) -> Status:
        assert self.daemon
        return self.daemon.status()

    def _request_stop(self, stop_id: str, spot: Spot, quietly: bool = False) -> dict[str, Any]:
        self._record.requests.append(StopRequest(stop_id, spot, self._world.now))
        if not quietly:
            self._note(f"the operator puts {stop_id!r} at {spot}")
        lat, lon = lat_lon(spot)
        return {"id": stop_id, "lat": lat, "lon": lon}

    def _send(self, op: str, **fields: object) -> int:
        assert self.daemon
        answer = self.daemon.request(self._world.now, op=op, **fields)
        if not answer["ok"]:
            raise RuntimeError(f"the daemon refused {op}: {answer['error']['message']}")
        return answer["revision"]

    def _note(self, text: str) -> None:
        self._record.notes.append((self._world.now, text))
