"""A drone of `sim fly`, with the pilot who launches it, changes its battery and brings it home."""

from collections.abc import Callable

from planner.api.replies import Status
from planner.errors import OperationError
from sim.ground_station import Task
from sim.radio import Radio
from sim.real_time import RealTime, free_udp_port
from sim.setup import Setup
from sim.truth import Mode


class Drone:
    """The daemon reaches the vehicle at `url`. The pilot's own link loses nothing."""

    def __init__(
        self, clock: RealTime, setup: Setup, loss: float, tell: Callable[[str], None]
    ) -> None:
        world, port = clock.world, free_udp_port()
        self.number = setup.system_id
        self.vehicle = world.add_vehicle(setup)
        self.url = f"udpout:127.0.0.1:{port}"
        self.link = clock.open(f"udpin:127.0.0.1:{port}")
        self.has_dropped_out = False
        world.connect(self.vehicle, self.link, radio=Radio(loss=loss, delay_s=0.0))
        self._pilot = world.add_pilot(self.vehicle)
        self._tell = tell
        self._launch: Task | None = None
        self._is_recalled = False
        self._changes_at_landing = 0

    @property
    def is_out(self) -> bool:
        """From the decision to launch until the vehicle is down again."""
        return self._launch is not None

    def route(self, status: Status) -> tuple[str, ...]:
        return next((v.route for v in status.vehicles if v.system_id == self.number), ())

    def awaits_route(self, status: Status) -> bool:
        """Whether the daemon has a route for it that the vehicle does not hold yet."""
        return not any(v.confirmed for v in status.vehicles if v.system_id == self.number)

    def attend(self, status: Status, is_stuck: bool) -> None:
        vehicle = self.vehicle
        if self._launch is None:
            self._launch_if_loaded(status)
        elif not self._launch.done:
            return
        elif not self._launch.ok:
            raise OperationError(f"drone {self.number} refuses to start: {self._launch.result}")
        elif vehicle.truth.crashes:
            self._tell(f"drone {self.number} hits the ground")
            self._launch, self.has_dropped_out = None, True
        elif not vehicle.armed:
            self._tell(f"drone {self.number} lands with {vehicle.battery.remaining_percent:.0f}%")
            self._launch, self._is_recalled = None, False
            self._changes_at_landing = len(vehicle.truth.changes)
            vehicle.swap_battery()
        elif vehicle.in_air and vehicle.mode in (Mode.MISSION, Mode.HOLD) and not self._is_recalled:
            is_circling = vehicle.navigator.is_endless and (is_stuck or not status.route)
            if vehicle.navigator.finished or vehicle.mode == Mode.HOLD or is_circling:
                self._recall("is getting nowhere, so its pilot brings it home")

    def drop_out(self) -> None:
        self.has_dropped_out = True
        self._recall("drops out: its pilot takes it home")

    def _recall(self, why: str) -> None:
        self._tell(f"drone {self.number} {why}")
        self._is_recalled = True
        self._pilot.set_mode(Mode.RETURN)

    def _launch_if_loaded(self, status: Status) -> None:
        is_fresh = len(self.vehicle.truth.changes) > self._changes_at_landing
        is_loaded = is_fresh and self.route(status) and not self.awaits_route(status)
        if is_loaded and not self.has_dropped_out:
            self._tell(f"drone {self.number} takes off")
            self._launch = self._pilot.start()
