"""ArduCopter's four fences: which are switched on, and what a breach does (after AC_Fence)."""

import math
from enum import IntFlag

from mavlink_bridge.protocol.framing import mavlink
from sim.autopilot import fence
from sim.autopilot.vehicle import SimVehicle
from sim.physics.airframe import Phase
from sim.truth import Breach, Mode

PARAMETERS = {
    "FENCE_ENABLE": 0,
    "FENCE_AUTOENABLE": 0,
    "FENCE_TYPE": 7,
    "FENCE_ACTION": 1,
    "FENCE_RADIUS": 300.0,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ALT_MIN": -10.0,
    "FENCE_MARGIN": 2.0,
    "FENCE_OPTIONS": 0,  # reported, and not acted on
}
_AFTER_TAKEOFF, _AFTER_TAKEOFF_FLOOR_ONLY_OFF, _WHEN_ARMED = 1, 2, 3  # FENCE_AUTOENABLE
_LAND, _BRAKE = 2, 4  # FENCE_ACTION; the others return, and 0 only reports
_BRAKE_MODE = 17
_GIVE_UP_M = 100.0  # further beyond a fence than this, it lands
_BACKUP_M = 20.0  # going this much further is a new breach
_RECOVERY_S = 10.0  # for a pilot who changes mode during a breach


class Kind(IntFlag):
    """The bits of FENCE_TYPE."""

    CEILING = 1
    CIRCLE = 2
    STORED = 4
    FLOOR = 8


_ALL = 15
_NAMES = {
    Kind.CEILING: "Max Alt",
    Kind.CIRCLE: "Circle",
    Kind.STORED: "Polygon",
    Kind.FLOOR: "Min Alt",
}


class Geofence:
    """`enabled` is a mask of kinds. Like the firmware's, it follows FENCE_ENABLE only when that or
    FENCE_AUTOENABLE changes, so a kind that is added to FENCE_TYPE later stays off.
    """

    def __init__(self, vehicle: SimVehicle) -> None:
        self.enabled = 0
        self._vehicle, self._parameters = vehicle, vehicle.parameters
        self._switches = (0.0, 0.0)
        self._floor_by_hand: bool | None = None
        self._breached: dict[Kind, float] = {}  # with the depth that counts as a new breach
        self._recovery_ends_s = -math.inf
        self.read_parameters()

    @property
    def is_breached(self) -> bool:
        return bool(self._breached)

    @property
    def safe_ceiling_m(self) -> float:
        """The highest that a return climbs."""
        if not self.enabled & self._present & Kind.CEILING:
            return math.inf
        return self._parameters["FENCE_ALT_MAX"] - self._parameters["FENCE_MARGIN"]

    def status(self) -> tuple[bool, bool, bool]:
        """Present, enabled and healthy, for SYS_STATUS. One that only reports shows as off."""
        is_on = self._present and self.enabled and self._parameters["FENCE_ACTION"]
        return bool(self._present), bool(is_on), not self._breached

    def read_parameters(self) -> None:
        switches = (self._parameters["FENCE_ENABLE"], self._parameters["FENCE_AUTOENABLE"])
        if switches != self._switches:
            self._switches, self.enabled = switches, 0
            self._switch(bool(switches[0]), _ALL - Kind.FLOOR)

    def command(self, action: float, kinds: int = 0) -> bool:
        """Carry out DO_FENCE_ENABLE: 0 is off, 1 is on, and 2 takes away only the floor."""
        kinds = Kind.FLOOR if action == 2 else kinds or _ALL
        if kinds & self._present & Kind.FLOOR:
            self._floor_by_hand = action == 1
        self._switch(action == 1, kinds)
        return bool(self._present)

    def note_arming(self, armed: bool) -> None:
        if self._parameters["FENCE_AUTOENABLE"] == _WHEN_ARMED:
            self._floor_by_hand = None
            self._switch(armed, _ALL - Kind.FLOOR * armed)

    def note_takeoff(self) -> None:
        if self._parameters["FENCE_AUTOENABLE"] in (_AFTER_TAKEOFF, _AFTER_TAKEOFF_FLOOR_ONLY_OFF):
            self._floor_by_hand = None
            self._switch(True, _ALL)

    def note_mode_change(self) -> None:
        if self._breached and self._parameters["FENCE_ACTION"]:
            self._recovery_ends_s = self._vehicle.now + _RECOVERY_S

    def check(self) -> None:
        vehicle = self._vehicle
        if not (self.enabled or self._breached or self._present & Kind.FLOOR):
            return
        depths_m = self._depths_m()
        self._switch_by_itself(depths_m[Kind.FLOOR])
        new = []
        for kind, depth_m in depths_m.items():
            if depth_m < 0 or not self.enabled & self._present & kind:
                self._breached.pop(kind, None)
            elif depth_m >= self._breached.get(kind, 0.0):
                self._breached[kind] = depth_m + _BACKUP_M
                new.append(kind)
        if new and vehicle.armed and vehicle.now >= self._recovery_ends_s:
            names = " and ".join(_NAMES[kind] for kind in new)
            vehicle.truth.breaches.append(Breach(vehicle.position, names))
            vehicle.say(f"{names} fence breached", mavlink.MAV_SEVERITY_NOTICE)
            self._react(max(depths_m[kind] for kind in new))

    @property
    def _present(self) -> int:
        return int(self._parameters["FENCE_TYPE"]) & (_ALL if self._vehicle.fence else 11)

    def _switch(self, on: bool, kinds: int) -> None:
        kinds &= int(self._parameters["FENCE_TYPE"])
        self.enabled = int(self.enabled | kinds) if on else self.enabled & ~int(kinds)

    def _switch_by_itself(self, under_floor_m: float) -> None:
        """The floor comes on once the vehicle is above it, and goes off for a landing."""
        always, automatic = self._switches
        if self._vehicle.airframe.phase in (Phase.ON_GROUND, Phase.LANDING):
            kinds = _ALL if automatic == _AFTER_TAKEOFF else Kind.FLOOR
            self._switch(False, kinds - Kind.FLOOR * bool(self._floor_by_hand))
        elif under_floor_m <= -self._parameters["FENCE_MARGIN"] and self._floor_by_hand is None:
            self._switch(True, Kind.FLOOR if always or automatic > _AFTER_TAKEOFF else 0)

    def _depths_m(self) -> dict[Kind, float]:
        """How far the vehicle is beyond each fence. The stored one says only whether it is."""
        airframe, parameters = self._vehicle.airframe, self._parameters
        point = airframe.point
        from_home = point.plus(airframe.home, -1)
        return {
            Kind.CEILING: from_home.up - parameters["FENCE_ALT_MAX"],
            Kind.CIRCLE: from_home.level_length - parameters["FENCE_RADIUS"],
            Kind.STORED: -1.0 if fence.allows(self._vehicle.fence, airframe.map, point) else 0.0,
            Kind.FLOOR: parameters["FENCE_ALT_MIN"] - from_home.up,
        }

    def _react(self, depth_m: float) -> None:
        vehicle, action = self._vehicle, self._parameters["FENCE_ACTION"]
        if not action:
            return
        if not vehicle.in_air:
            vehicle.disarm()
        elif depth_m > _GIVE_UP_M or action == _LAND:
            vehicle.enter_by_itself(Mode.LAND)
        elif action == _BRAKE:
            vehicle.enter(_BRAKE_MODE)
        else:
            vehicle.enter_by_itself(Mode.RETURN)
