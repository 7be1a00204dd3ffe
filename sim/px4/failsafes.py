"""PX4's failsafes for a fence breach, a low battery and the flight time (after its commander)."""

import math

from sim.autopilot.vehicle import SimVehicle
from sim.px4.geofence import Geofence
from sim.truth import Breach, Mode

PARAMETERS = {
    "BAT_LOW_THR": 0.15,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "COM_LOW_BAT_ACT": 0,
    "COM_FLT_TIME_MAX": -1,
    "COM_FAIL_ACT_T": 5.0,
}
# Termination is flown as a landing.
_FENCE_ACTIONS = {2: Mode.HOLD, 3: Mode.RETURN, 4: Mode.LAND, 5: Mode.LAND}
_CRITICAL_ACTIONS = {1: Mode.RETURN, 2: Mode.LAND, 3: Mode.RETURN, 4: Mode.RETURN}
_EMERGENCY_ACTIONS = {1: Mode.RETURN, 2: Mode.LAND, 3: Mode.LAND, 4: Mode.LAND}
_BY_SEVERITY = (None, Mode.HOLD, Mode.RETURN, Mode.LAND)


class Failsafes:
    """Each cause acts as it appears, unless a severer action is under way. BAT_LOW_THR only warns.

    A return or a landing begins with a Hold of COM_FAIL_ACT_T. A pilot's change of mode ends it.
    """

    def __init__(self, vehicle: SimVehicle, geofence: Geofence) -> None:
        self._vehicle, self._parameters, self._geofence = vehicle, vehicle.parameters, geofence
        self._causes: set[tuple[str, Mode | None]] = set()
        self._action: Mode | None = None
        self._act_at_s = math.inf
        self._on_ground_s = vehicle.now

    @property
    def forbids_arming(self) -> bool:
        is_outside = self._geofence.broken_by(self._vehicle.airframe.point)
        is_critical = self._battery_share < self._parameters["BAT_CRIT_THR"]
        return is_critical or bool(is_outside and self._parameters["GF_ACTION"])

    def end(self) -> None:
        if self._action:
            self._action, self._act_at_s = None, math.inf
            self._vehicle.clear_failsafe()

    def check(self) -> None:
        vehicle = self._vehicle
        if not (vehicle.armed and vehicle.in_air):
            self._on_ground_s, self._causes = vehicle.now, set()
            return
        causes = self._present_causes()
        for cause, action in causes:
            if (cause, action) not in self._causes:
                self._begin(cause, action)
        self._causes = set(causes)
        if self._action and vehicle.now >= self._act_at_s:
            self._act_at_s = math.inf
            vehicle.enter_by_itself(self._action)

    @property
    def _battery_share(self) -> float:
        return min(pack.percent for pack in self._vehicle.battery.readings()) / 100

    def _present_causes(self) -> list[tuple[str, Mode | None]]:
        vehicle, parameters = self._vehicle, self._parameters
        causes: list[tuple[str, Mode | None]] = []
        if self._geofence.is_set and self._geofence.broken_by(vehicle.airframe.point):
            causes.append(("fence", _FENCE_ACTIONS.get(int(parameters["GF_ACTION"]))))
        if 0 < parameters["COM_FLT_TIME_MAX"] < vehicle.now - self._on_ground_s:
            causes.append(("flight time", Mode.RETURN))
        if action := int(parameters["COM_LOW_BAT_ACT"]):
            if self._battery_share < parameters["BAT_EMERGEN_THR"]:
                causes.append(("battery", _EMERGENCY_ACTIONS.get(action)))
            elif self._battery_share < parameters["BAT_CRIT_THR"]:
                causes.append(("battery", _CRITICAL_ACTIONS.get(action)))
        return causes

    def _begin(self, cause: str, action: Mode | None) -> None:
        vehicle = self._vehicle
        if cause == "fence" and (name := self._geofence.broken_by(vehicle.airframe.point)):
            vehicle.truth.breaches.append(Breach(vehicle.position, name))
        if action is None or _BY_SEVERITY.index(action) <= _BY_SEVERITY.index(self._action):
            return
        is_under_way = action != Mode.HOLD and vehicle.mode in (action, Mode.LAND)
        if not is_under_way:
            self._act_at_s = min(self._act_at_s, vehicle.now + self._parameters["COM_FAIL_ACT_T"])
        self._action = action
        vehicle.trigger_failsafe(vehicle.mode if is_under_way else Mode.HOLD, cause)
