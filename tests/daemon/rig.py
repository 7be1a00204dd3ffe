"""The daemon's core wired to simulated vehicles and their pilots, in virtual time."""

from collections import Counter

from planner.config import DAEMON_BUDGET_S, Config
from planner.validation import validate
from sim import Radio, Setup, World
from sim.onboard import Onboard
from tests.sim.flights import places, visited, waypoint

BOTH = ("ardupilot", "px4")
RING = {"a": (200, 0), "b": (350, 150), "c": (350, 350), "d": (150, 450), "e": (0, 250)}


def stop(name, north_m, east_m, **fields):
    item = waypoint(north_m, east_m)
    return {"id": name, "lat": item.lat, "lon": item.lon, **fields}


def stops(spots):
    return [stop(name, *spot) for name, spot in spots.items()]


def circle(name, north_m, east_m, radius_m):
    item = waypoint(north_m, east_m)
    return {"id": name, "center": [item.lat, item.lon], "radius_m": radius_m}


class Rig:
    def __init__(
        self, *autopilots, seed=0, loss=0.0, config=None, start=True, ground=None, **setup
    ):
        self.ground = ground
        setup |= {"terrain": ground.height_m} if ground else {}
        self.world = World(seed)
        self.vehicles = [
            self.world.add_vehicle(Setup(autopilot, system_id=number, **setup))
            for number, autopilot in enumerate(autopilots, 1)
        ]
        self.pilots = [self.world.add_pilot(vehicle) for vehicle in self.vehicles]
        self.vehicle, self.pilot = self.vehicles[0], self.pilots[0]
        settings = {"search": {"budget_s": DAEMON_BUDGET_S}, **(config or {})}
        if len(autopilots) > 1:
            settings["mavlink"] = {"system_ids": list(range(1, len(autopilots) + 1))}
        self.config = validate(settings, Config)
        self.loss, self.daemon = loss, None
        if start:
            self.start_daemon()
            self.wait(lambda: all(v.home for v in self.status.vehicles) and self.status.ready)
            self.world.run(3)

    @property
    def status(self):
        return self.daemon.status()

    def start_daemon(self):
        self.daemon = Onboard(
            self.config, self.world.now, self.daemon and self.daemon.store, self.ground
        )
        self.radios = [
            self.world.connect(vehicle, self.daemon, link, Radio(loss=self.loss))
            for link, vehicle in enumerate(self.vehicles)
        ]

    def kill_daemon(self):
        self.world.remove(self.daemon)

    def ask(self, op, **fields):
        return self.daemon.request(self.world.now, op=op, **fields)

    def tell(self, op, **fields):
        answer = self.ask(op, **fields)
        assert answer["ok"], answer
        return answer

    def wait(self, condition, timeout_s=120, every_s=0.25):
        end = self.world.now + timeout_s
        while not condition():
            assert self.world.now < end, [event.message for event in self.daemon.events[-12:]]
            self.world.run(every_s)

    def settle(self):
        self.wait(lambda: self.status.uploaded_revision == self.status.revision)

    def launch(self):
        for pilot in self.pilots:
            self.world.finish(pilot.start())
        self.wait(lambda: all(vehicle.ground_speed_m_s > 3 for vehicle in self.vehicles))

    def adopt(self, items):
        """The pilot uploads a mission, and the daemon reads it."""
        revision = self.status.revision
        self.world.finish(self.pilot.upload(items))
        self.wait(lambda: self.status.revision > revision)
        self.world.run(0.5)
        return self

    def fly(self, spots=RING, **fields):
        """Load a job, and return as the first leg is being flown."""
        self.tell("load", stops=stops(spots), **fields)
        self.settle()
        self.launch()
        return self

    def land(self):
        self.wait(lambda: not any(v.armed or v.in_air for v in self.vehicles), 3000, 2.0)
        self.world.run(3)

    def ahead(self, vehicle=None):
        return places((vehicle or self.vehicle).route_ahead())

    def flown(self):
        return Counter(spot for vehicle in self.vehicles for spot in visited(vehicle))

    def writes(self):
        changes = (change for vehicle in self.vehicles for change in vehicle.truth.changes)
        return [change for change in changes if change.author[1] == 191]

    def alerts(self, kind=None):
        """The messages of the alerts that stand."""
        return [alert.message for alert in self.status.alerts if kind in (None, alert.kind)]

    def events(self, topic, **fields):
        return [
            event
            for event in self.daemon.events
            if event.topic == topic and all(getattr(event, k) == v for k, v in fields.items())
        ]
