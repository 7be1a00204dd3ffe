"""The operator: sends the daemon updates, and keeps an account of what it acknowledged."""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

from planner.api.replies import Status
from sim.campaign.record import DroneLog, Record, StopRequest, Zone, waypoints
from sim.campaign.scenario import (
    ALT_M,
    GRAB,
    OVER_HILLS_M,
    RELEASE,
    Spot,
    Stop,
    free_spot,
    lat_lon,
    spot_of,
)
from sim.onboard import Onboard
from sim.world import World

_BURST_UPDATES = 20
_BURST_GAP_S = 0.05
_CLEAR_OF_ZONE_M = 25.0


class _NotStored(Exception):
    """The daemon refused a request because it could not store it."""


class Operator:
    """An update that finds the daemon down, or its disk full, is sent again when that is over."""

    def __init__(self, world: World, record: Record, random: Random) -> None:
        self.daemon: Onboard | None = None
        self._world, self._record, self._random = world, record, random
        self._unsent: list[Callable[[], object]] = []

    def connect(self, daemon: Onboard | None) -> None:
        self.daemon = daemon
        self.send_again()

    def send_again(self) -> None:
        unsent, self._unsent = self._unsent, []
        for update in unsent:
            self.do(update)

    def do(self, update: Callable[[], object]) -> None:
        if self.daemon is None:
            self._unsent.append(update)
            return
        try:
            update()
        except _NotStored:
            self._note("the request is refused, for the full disk")
            self._unsent.append(update)

    def new_spot(self, *but: Spot) -> Spot:
        taken = [*but, *(request.spot for request in self._record.requests)]
        return free_spot(self._random, self._record.scenario.field_m, taken)

    def load(self) -> None:
        stops = {f"s{number}": stop for number, stop in enumerate(self._record.scenario.stops)}
        self.send("load", stops=[self._fields(*each) for each in stops.items()])
        now = self._world.now
        for stop_id, stop in stops.items():
            self._record.requests.append(StopRequest(stop_id, stop.spot, now, fields=stop.fields))
            self._record.requests[-1].is_low = stop.alt_m < ALT_M
            self._note(f"the operator puts {stop_id!r} at {stop.spot}")

    def add(self, urgent: bool = False) -> None:
        self._put(f"s{len(self._record.requests)}", self.new_spot(), urgent=urgent)

    def order(self) -> None:
        self._put(
            f"s{len(self._record.requests)}", self.new_spot(), False, deliver_kg=1.0, **RELEASE
        )

    def add_pair(self) -> None:
        """In one request, or the parcel might be planned to go to base."""
        requests, now, count = self._record.requests, self._world.now, len(self._record.requests)
        spots = [self.new_spot()]
        spots.append(self.new_spot(*spots))
        fields = {"collect_kg": 1.0, **GRAB}, {"after": f"s{count}", **RELEASE}
        stops = {f"s{count + n}": Stop(spots[n], fields=fields[n]) for n in (0, 1)}
        self.send("add_stops", stops=[self._fields(*each) for each in stops.items()])
        requests += (StopRequest(i, s.spot, now, fields=s.fields) for i, s in stops.items())
        self._note(f"the operator puts a pair at {spots}")

    def move(self) -> None:
        if chosen := self._choose():
            self._put(chosen[0], self.new_spot())
            moved = self._record.requests[-1]
            moved.drops, moved.is_low = chosen[1].drops, chosen[1].is_low
            chosen[1].until_s = self._world.now

    def remove(self) -> None:
        if chosen := self._choose():
            self.send("remove_stops", ids=[chosen[0]])
            self._note(f"the operator removes {chosen[0]!r}")
            chosen[1].until_s = self._world.now

    def restore(self) -> None:
        self._note("the operator restores the stops that were left out")
        self.send("restore_stops")
        skipped = [stop for stop in self._status().stops if stop.state == "skipped"]
        if skipped:  # such as those that a pilot jumped over
            self.send("restore_stops", ids=[stop.id for stop in skipped])
        for request in self._record.requests:
            if request.spot in map(spot_of, skipped):
                request.restored_s = min(request.restored_s, self._world.now)

    def burst(self) -> None:
        """One new stop, dragged a metre at a time."""
        now, (north, east) = self._world.now, self.new_spot()
        stop_id = f"s{len(self._record.requests)}"
        self._put(stop_id, (north, east))
        self._record.bursts_s.append(now)
        for step in range(1, _BURST_UPDATES):
            drag = partial(self._put, stop_id, (north + step, east), quietly=True)
            self._world.at(now + step * _BURST_GAP_S, partial(self.do, drag))

    def replan(self) -> None:
        self.send("replan")
        self._record.reorders_s.append(self._world.now)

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
                zone.revision = self._send_zones([*self._record.zones, zone])
                self._record.zones.append(zone)
                self._note(f"the zone is {radius_m:.0f} m round ({north:.0f}, {east:.0f})")
                if random.random() < 0.4:
                    lift = partial(self.do, partial(self._lift, zone))
                    self._world.at(self._world.now + for_s, lift)
                return

    def _lift(self, zone: Zone) -> None:
        self._send_zones(self._record.zones, but=zone)
        zone.until_s = self._world.now
        self._note("the zone is lifted")

    def _send_zones(self, known: list[Zone], but: Zone | None = None) -> int:
        zones = [
            {"id": f"z{number}", "center": lat_lon(zone.centre), "radius_m": zone.radius_m}
            for number, zone in enumerate(known)
            if zone.until_s == math.inf and zone is not but
        ]
        return self.send("set_zones", zones=zones)

    def _put(self, stop_id: str, spot: Spot, quietly: bool = False, **more: object) -> None:
        """Add a stop, or move the one with this id."""
        self.send("add_stops", stops=[self._fields(stop_id, Stop(spot, fields=more))])
        now = self._world.now
        for request in self._record.requests:
            if request.id == stop_id:
                request.until_s = min(request.until_s, now)
                more = {**request.fields, **more}
        self._record.requests.append(StopRequest(stop_id, spot, now, fields=more))
        if not quietly:
            self._note(f"the operator puts {stop_id!r} at {spot}")

    def _choose(self) -> tuple[str, StopRequest] | None:
        """A stop that the daemon has still to fly: its id, and how it was asked for."""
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
        return stop.id, live[spot_of(stop)]

    def _status(self) -> Status:
        assert self.daemon
        return self.daemon.status()

    def _fields(self, stop_id: str, stop: Stop) -> dict[str, Any]:
        lat, lon = lat_lon(stop.spot)
        fields = {"id": stop_id, "lat": lat, "lon": lon, "priority": stop.priority}
        fields |= {"alt": stop.alt_m} if stop.alt_m != ALT_M else {}
        fields |= {"alt": OVER_HILLS_M, "above": "ground"} if self._record.scenario.hills else {}
        return fields | {"hold_s": stop.hold_s, **stop.fields}

    def send(self, op: str, **fields: object) -> int:
        """Return the job's new revision. Call it from within `do`."""
        assert self.daemon
        answer = self.daemon.request(self._world.now, op=op, **fields)
        if not answer["ok"]:
            if answer["error"]["code"] == "storage" and op != "set_zones":
                raise _NotStored
            raise RuntimeError(f"the daemon refused {op}: {answer['error']['message']}")
        return answer["revision"]

    def _note(self, text: str) -> None:
        self._record.notes.append((self._world.now, text))
