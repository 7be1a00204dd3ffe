"""A simulated vehicle, as far as the firmwares are alike: its clock, modes, and truth."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.framing import Message, mavlink
from sim.autopilot.navigator import Navigator
from sim.autopilot.parameters import Parameters
from sim.autopilot.ports import Client, Ports, Source
from sim.autopilot.telemetry import Telemetry
from sim.geography import Vector
from sim.physics.airframe import Airframe, Limits, Phase, Script
from sim.physics.battery import Battery, Charge
from sim.setup import Setup
from sim.truth import Address, Failsafe, Fix, MissionChange, Mode, StateChange, Truth

_UPTIME_AT_START_S = 30.0
_REBOOT_S = 3.0
_CHECK_S = 1.0
_URGENT_CHECK_S = 0.25  # in the air, with a fence or with terrain
_CRASH_DEPTH_M = 0.5


class SimVehicle(ABC):
    """Deterministic, and free of I/O: it is given bytes and the time, and its output is taken."""

    KINDS_OF_MODE: ClassVar[Mapping[int, Mode]]
    """Every custom mode that it has. The first of each kind is the usual one."""
    BRAKING_M_S2: ClassVar[float]
    navigator: Navigator

    def __init__(
        self, setup: Setup, parameters: Parameters, intervals_s: Mapping[int, float], now: float
    ) -> None:
        self.setup = setup
        self.parameters = parameters
        self.truth = Truth()
        self.airframe = Airframe(
            setup, self.limits(), self.BRAKING_M_S2, self.truth.landings, self._return_point, now
        )
        self.telemetry = Telemetry(self.airframe, now - _UPTIME_AT_START_S)
        sources = self.telemetry.sources() | self._sources()
        self.ports = Ports(setup.system_id, setup.forwarding, sources, intervals_s)
        self.fence: list[MissionItem] = []
        self.rally: list[MissionItem] = []
        self.custom_mode = next(iter(self.KINDS_OF_MODE))
        self.armed = self.failsafe = False
        self._author: Address | None = None
        self._started_s = self._booted_s = now
        self._checked_s, self._check_s = now, math.floor(now) + _CHECK_S

    def add_link(self) -> int:
        """Open another port, and return its number."""
        return self.ports.add_link(self.now)

    def receive(self, link: int, data: bytes, now: float) -> None:
        self.tick(now)
        if now < self._booted_s:
            return
        for client, message, for_us in self.ports.receive(link, data):
            self._author = client.address
            self._handle(client, message, for_us)
            self._author = None
            self.tick(now)

    def tick(self, now: float) -> None:
        """Advance to `now`, doing everything that falls due on the way at its own time."""
        airframe = self.airframe
        while (due_s := self.next_due()) <= now:
            airframe.now = max(airframe.now, due_s)
            if airframe.wake_s <= due_s:
                airframe.step()
            elif self._check_s <= due_s:
                self._check_health()
            elif self.ports.due_s <= due_s:
                self.ports.stream(due_s)
            else:
                self._run_timers()
        airframe.now = max(airframe.now, now)

    def next_due(self) -> float:
        return min(self.airframe.wake_s, self._check_s, self.ports.due_s, self._timers_due_s())

    def take_output(self) -> list[tuple[int, bytes]]:
        output, self.ports.output = self.ports.output, []
        return output

    @property
    def now(self) -> float:
        return self.airframe.now

    @property
    def mission(self) -> list[MissionItem]:
        return list(self.navigator.items)

    @property
    def current(self) -> int:
        return self.navigator.index

    @property
    def mode(self) -> Mode:
        return self.KINDS_OF_MODE[self.custom_mode]

    @property
    @abstractmethod
    def paused(self) -> bool: ...

    @property
    def in_air(self) -> bool:
        return self.airframe.phase != Phase.ON_GROUND

    @property
    def flying_mission(self) -> bool:
        return self.armed and self.mode == Mode.MISSION and not (self.paused or self.failsafe)

    @property
    def position(self) -> Fix:
        return self.airframe.fix(self.now, self.airframe.point)

    @property
    def ground_speed_m_s(self) -> float:
        return self.airframe.motion.state(self.now)[1].level_length

    @property
    def battery(self) -> Charge:
        return self.airframe.charge

    def route_ahead(self) -> list[MissionItem]:
        """The navigation items that the mission would fly from now on, up to its landing."""
        return self.navigator.route_ahead()

    def track(self, step_s: float = 0.5) -> list[Fix]:
        """Where it has been, from the start until now."""
        steps = int((self.now - self._started_s) / step_s)
        times_s = [self._started_s + step * step_s for step in range(steps + 1)]
        return list(map(self.airframe.fix, times_s, self.airframe.motion.track(times_s)))

    def set_wind(self, from_deg: float, speed_m_s: float) -> None:
        self.airframe.set_wind(from_deg, speed_m_s)

    def rally_points(self) -> list[Vector]:
        return [self.airframe.place(item) for item in self.rally]

    def apply_parameters(self) -> None:
        """Act on parameters that have changed."""
        if (limits := self.limits()) != self.airframe.limits:
            self.airframe.limits = limits
            self.airframe.reconsider()

    def swap_battery(self, pack: Battery | None = None) -> None:
        """Fit a full battery while the autopilot stays on. `reboot` adds the power cycle."""
        if self.armed:
            raise RuntimeError("a battery can be swapped only on a disarmed vehicle")
        self.airframe.charge = Charge(pack or self.battery.pack)
        self.apply_parameters()
        self.clear_failsafe()

    def trigger_failsafe(self, mode: Mode = Mode.RETURN, cause: str = "other") -> None:
        if not self.failsafe:
            self.truth.failsafes.append(Failsafe(self.now, cause))
        self.failsafe = True
        self.enter_by_itself(mode)

    def clear_failsafe(self) -> None:
        self.failsafe = False
        self.note_state()

    def reboot(self, keep_mission: bool = True) -> None:
        """Lose all but the stored lists and parameters. In the air, it comes down on the spot."""
        self.armed = self.failsafe = False
        self.custom_mode = next(iter(self.KINDS_OF_MODE))
        self.navigator.active = None
        self.airframe.follow(self.airframe.land())
        self.telemetry.boot_s = self.now
        self._booted_s = self.now + _REBOOT_S
        self.ports.reset(self._booted_s)
        self._boot(keep_mission)
        self.note_state()

    @classmethod
    def usual_mode(cls, mode: Mode) -> int:
        return next(custom for custom, kind in cls.KINDS_OF_MODE.items() if kind == mode)

    def enter(self, custom_mode: int) -> None:
        """Change mode without any check."""
        self.custom_mode = custom_mode
        self.navigator.active = None
        if self.armed:
            self._fly_mode()
        self.note_state()

    def enter_by_itself(self, mode: Mode) -> None:
        """Change mode on the autopilot's own decision, even if a message led to it."""
        self._author = None
        if mode != self.mode:
            self.enter(self.usual_mode(mode))
        self.note_state()

    def can_arm(self) -> bool:
        return not (self.in_air or self.mode in (Mode.RETURN, Mode.LAND))

    def arm(self) -> None:
        if not self.armed:
            self.armed = True
            self.airframe.home = self.airframe.point.at_height(
                self.airframe.ground_m(self.airframe.point)
            )
            self.ports.broadcast(self.telemetry.home())
            self.enter(self.custom_mode)

    def disarm(self) -> None:
        self.armed = False
        self.navigator.active = None
        self.airframe.follow(self.airframe.land())
        self.note_state()

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        self.ports.broadcast(mavlink.MAVLink_statustext_message(severity, text.encode()))

    def note_state(self) -> None:
        state = (self.mode, self.armed, self.paused, self.failsafe)
        if not self.truth.states or self.truth.states[-1][1:5] != state:
            self.truth.states.append(StateChange(self.now, *state, self._author))

    @contextmanager
    def changing_mission(self, author: Address) -> Iterator[None]:
        """Record the write that is made inside this block."""
        met = (self.mode, self.armed, self.in_air, self.paused, self.failsafe, self.current)
        change = MissionChange(self.now, author, (), (), *met)
        yield
        items, route = tuple(self.navigator.items), tuple(self.route_ahead())
        self.truth.changes.append(change._replace(items=items, route=route))

    @abstractmethod
    def limits(self) -> Limits:
        """Read the parameters."""

    @abstractmethod
    def progress(self) -> Message:
        """Make a MISSION_CURRENT."""

    @abstractmethod
    def _sources(self) -> dict[int, Source]:
        """The firmware's own telemetry."""

    @abstractmethod
    def _handle(self, client: Client, message: Message, for_us: bool) -> None: ...

    @abstractmethod
    def _timers_due_s(self) -> float: ...

    @abstractmethod
    def _run_timers(self) -> None: ...

    @abstractmethod
    def _resume_mission(self) -> None: ...

    @abstractmethod
    def _return_point(self) -> Vector:
        """The point above where a return that began now would land."""

    @property
    @abstractmethod
    def _has_fence(self) -> bool: ...

    @abstractmethod
    def _check_failsafes(self) -> None: ...

    @abstractmethod
    def _boot(self, keep_mission: bool) -> None:
        """Set up all that does not survive a reboot."""

    def _heartbeat(
        self, autopilot: int, base_mode: int, is_active: bool, is_critical: bool
    ) -> Message:
        status = mavlink.MAV_STATE_ACTIVE if is_active else mavlink.MAV_STATE_STANDBY
        return mavlink.MAVLink_heartbeat_message(
            mavlink.MAV_TYPE_QUADROTOR,
            autopilot,
            base_mode | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * self.armed,
            self.custom_mode,
            mavlink.MAV_STATE_CRITICAL if is_critical else status,
            3,
        )

    def _fly_mode(self) -> None:
        airframe = self.airframe
        if self.mode == Mode.MISSION:
            self._resume_mission()
        elif self.mode == Mode.RETURN:
            airframe.follow(self._then_disarm(airframe.return_home()))
        elif self.mode == Mode.LAND:
            airframe.follow(self._then_disarm(airframe.land()))
        else:
            airframe.follow(airframe.hover())

    def _then_disarm(self, script: Script) -> Script:
        yield from script
        self.disarm()

    def _check_health(self) -> None:
        airframe = self.airframe
        airframe.drain(self._check_s - self._checked_s)
        is_urgent = self.in_air and (airframe.has_terrain or self._has_fence)
        self._checked_s = self._check_s
        self._check_s += _URGENT_CHECK_S if is_urgent else _CHECK_S - self._check_s % _CHECK_S
        if airframe.has_terrain and airframe.phase == Phase.IN_AIR:
            point = airframe.point
            if point.up < airframe.ground_m(point) - _CRASH_DEPTH_M:
                self.truth.crashes.append(self.position)
                airframe.crash()
                self.disarm()
        if self.armed and self.in_air and self.battery.remaining_percent <= 0:
            self.trigger_failsafe(Mode.LAND, "empty battery")
        else:
            self._check_failsafes()
