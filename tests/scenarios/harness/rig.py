"""Drones, the daemon and its operator. A place is (north, east) or (north, east, up) in metres."""

import pytest

from mavlink_bridge.items import Command, Frame, MissionItem
from sim.geography import LocalMap, Vector
from tests.scenarios.harness.clock import FAST, STARTING
from tests.scenarios.harness.drone import SimulatedDrone, SitlDrone

HEIGHT_M = 15


class Rig:
    """`vehicles` is the name of a simulated autopilot, or a list of the SITLs' addresses."""

    def __init__(self, clock, daemon, vehicles):
        self.clock, self.daemon = clock, daemon
        self.drones = []
        self._vehicles = vehicles
        self._chart = None
        clock.explain = self._explain

    def add_drone(self):
        """Add every drone before the first request, which starts the daemon."""
        count = len(self.drones)
        if isinstance(self._vehicles, str):
            drone = SimulatedDrone(self.clock, self._vehicles, system_id=count + 1)
        elif count < len(self._vehicles):
            drone = SitlDrone(self.clock, self._vehicles[count])
        else:
            pytest.skip(f"it needs the addresses of {count + 1} vehicles")
        self.drones.append(drone)
        station = drone.station
        self.clock.wait("a position", lambda: station.position, FAST)
        self._chart = self._chart or LocalMap(
            station.position.lat / 1e7, station.position.lon / 1e7
        )
        station.chart = self._chart
        return drone

    def start_daemon(self):
        self.daemon.start(self.drones)
        self.wait_for_status("the daemon to hear every drone", self._hears_all, speedup=STARTING)

    def wait_for_status(self, what, condition, **pace):
        self.clock.wait(what, lambda: condition(self.daemon.status()), **pace)

    def request(self, op, wait=True, **fields):
        """Send a request, and unless told not to, wait until the vehicles hold the change."""
        if not self.daemon.is_running:
            self.start_daemon()
        reply = self.daemon.send({"op": op, **fields})
        assert reply["ok"], reply
        if wait:
            revision = reply["revision"]
            self.wait_for_status(f"`{op}` to go out", lambda s: s.uploaded_revision >= revision)
        return reply

    def load(self, stops, **fields):
        self.request("load", stops=self.stops(stops), **fields)

    def add_stops(self, stops, **fields):
        self.request("add_stops", stops=self.stops(stops), **fields)

    def set_zone(self, center, radius_m, **fields):
        zone = {"id": "zone", "center": self.lat_lon(center), "radius_m": radius_m}
        self.request("set_zones", zones=[zone], **fields)

    def wait_until_adopted(self, place):
        """Wait until the daemon has read a pilot's mission that has a stop at this place."""
        if not self.daemon.is_running:
            self.start_daemon()
        wanted = pytest.approx(self.lat_lon(place), abs=1e-5)
        self.wait_for_status(
            "the mission to be adopted", lambda s: wanted in [(x.lat, x.lon) for x in s.stops]
        )

    def fly_to_the_end(self, speedup=FAST):
        stations = [drone.station for drone in self.drones]
        self.clock.wait("the landing", lambda: not any(s.armed for s in stations), speedup)

    def lat_lon(self, place):
        return self._chart.lat_lon(Vector(*place[:2], 0))

    def stops(self, places):
        """Named places as a request's stops."""
        return [
            dict(zip(("id", "lat", "lon", "alt"), (name, *self._position(place)), strict=True))
            for name, place in places.items()
        ]

    def item(self, place, command=Command.WAYPOINT, *params):
        return MissionItem(command, Frame.HOME, (*params, 0, 0, 0, 0)[:4], *self._position(place))

    def mission(self, *items):
        """These items between a take-off and a return."""
        return [self.item((0, 0), Command.TAKEOFF), *items, MissionItem(Command.RETURN_TO_LAUNCH)]

    def fence(self, corners, command=Command.FENCE_POLYGON_IN):
        return [self.item((*corner, 0), command, len(corners)) for corner in corners]

    def _position(self, place):
        return (*self.lat_lon(place), (*place, HEIGHT_M)[2])

    def _hears_all(self, status):
        return status.ready and sum(v.connected for v in status.vehicles) == len(self.drones)

    def _explain(self):
        lines = [f"{d.station.heartbeat} at {d.track[-1:]}" for d in self.drones]
        if self.daemon.is_running:
            lines.append(str(self.daemon.status())[:2000])
        return "\n".join(lines)
