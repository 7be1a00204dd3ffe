"""A companion on a radio to a simulated vehicle, with a pilot on a link of their own."""

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from mavlink_bridge.lists import same_items
from sim import Radio
from tests.bridge.frames import of_type
from tests.sim.flights import RTL, airborne, mission, parked, places, waypoint

METHODS = {
    "ftp": {"autopilot": "ardupilot"},
    "bank": {"autopilot": "ardupilot", "ftp": False},
    "px4": {"autopilot": "px4"},
    "px4-1.15": {"autopilot": "px4-1.15"},
}
OLD = [(600, 0), (600, 200), (400, 200), (400, 400), (200, 400)]
NEW = [(700, -100), (500, -200), (300, -200), (200, -300), (100, -300), (50, -100), (20, -50)]


def route(spots):
    return [*(waypoint(*spot) for spot in spots), RTL]


class Rig:
    def __init__(self, method, items=None, radio=None, flying=True, seed=0, options=None, **setup):
        setup = {**METHODS[method], **setup}
        if flying:
            items = items or mission(*OLD)
            self.world, self.real, self.pilot = airborne(items=items, seed=seed, **setup)
        else:
            self.world, self.real, self.pilot = parked(seed=seed, **setup)
            if items:
                self.world.finish(self.pilot.upload(items))
        self.companion = None
        self.restart(radio, **(options or {}))

    def restart(self, radio=None, **options):
        """Start a new companion, as after a crash, and let it read the mission."""
        if self.companion:
            self.world.remove(self.companion)
        self.companion, self._events = Companion(**options), []
        self.radio = self.world.connect(self.real, self.companion, radio=radio or Radio())
        self.world.run_until(lambda: self.companion.vehicles)
        self.vehicle = self.companion.vehicles[1]
        self.world.run_until(lambda: self.vehicle.held is not None and self.vehicle.telemetry.home)

    def events(self, kind):
        self._events += self.companion.take_events()
        return of_type(self._events, kind)

    def blocker(self):
        return self.vehicle.write_blocker(self.world.now)

    def wait_until_clear(self):
        self.world.run_until(lambda: not self.blocker(), 120)

    def start(self, tail=None, frozen=1):
        """Begin a write that keeps the next `frozen` items, or the whole mission on the ground."""
        self.wait_until_clear()
        keep = self.vehicle.telemetry.current + frozen if self.real.armed else 0
        write = self.vehicle.prepare(keep, tail or (route(NEW) if keep else mission(*NEW)))
        self.vehicle.start(write, self.world.now)
        return write

    def finish(self):
        self.world.run_until(lambda: not self.vehicle.busy, 300)
        return self.events(events.WriteFinished)[-1]

    def swap(self, tail=None, frozen=1):
        self.start(tail, frozen)
        return self.finish()

    def after_messages(self, count):
        """Run until so many more transfer messages have been sent, or the write is over."""
        goal = self.radio.transfer_messages + count
        self.world.run_until(lambda: self.radio.transfer_messages >= goal or not self.vehicle.busy)

    def ahead(self):
        return places(self.real.route_ahead())

    def our_changes(self):
        return [change for change in self.real.truth.changes if change.author == (1, 191)]

    def knows_the_truth(self):
        held, current = self.vehicle.held, self.vehicle.telemetry.current
        return (
            held is not None
            and same_items(held, self.real.mission)
            and current == self.real.current
        )
