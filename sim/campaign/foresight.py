"""When a drone would really land if nothing more changed, set beside what `status` shows.

Most flights change again before they land, so the truth comes from a second simulated vehicle that
flies on from the same state, undisturbed.
"""

import math
from dataclasses import replace

from planner.api.replies import Status
from sim.ardupilot.navigator import ArduPilotNavigator
from sim.autopilot.vehicle import SimVehicle
from sim.campaign.record import DroneLog, Estimate, Record
from sim.physics.airframe import Phase
from sim.truth import Mode
from sim.world import World

_LONGEST_FLIGHT_S = 3600
_TO_READ = 3  # times as long, for `status` to show no figure while it reads a whole mission
_MOVING = (Mode.MISSION, Mode.RETURN, Mode.LAND)


class Foresight:
    """Adds to a drone's `estimates`, once the daemon has had time to hear of the last change."""

    def __init__(self, record: Record, log: DroneLog) -> None:
        self._record, self._log = record, log
        self._conditions: tuple[object, ...] = ()
        self._steady_since_s = 0.0
        self._landing: tuple[float, float] | None = None

    def forget(self) -> None:
        self._steady_since_s, self._landing = self._log.vehicle.now, None

    def watch(self) -> None:
        """Call after each sample."""
        log, vehicle = self._log, self._log.vehicle
        counts = (len(vehicle.truth.changes), len(vehicle.truth.states), len(log.jumps_s))
        conditions = (*counts, vehicle.airframe.wind, vehicle.in_air)
        if conditions != self._conditions or not log.samples[-1].in_touch:
            self._conditions = conditions
            self.forget()

    def compare(self, status: Status) -> None:
        vehicle, now = self._log.vehicle, self._log.vehicle.now
        shown = next((v for v in status.vehicles if v.system_id == self._log.system_id), None)
        if not (shown and vehicle.armed and vehicle.in_air):
            return
        is_reading = shown.finish_s is None and shown.phase == "reading"
        if now < self._steady_since_s + self._record.hearing_s * (_TO_READ if is_reading else 1):
            return
        is_moving = vehicle.mode in _MOVING and not vehicle.paused
        if self._landing is None or not is_moving:
            self._landing = undisturbed_landing(vehicle)
        landing_s, percent = self._landing
        if landing_s < math.inf:
            mode = Mode.HOLD if vehicle.paused else vehicle.mode
            shown_percent = shown.battery_at_landing_percent
            self._log.estimates.append(
                Estimate(now, mode, shown.finish_s, landing_s - now, shown_percent, percent)
            )


def undisturbed_landing(vehicle: SimVehicle) -> tuple[float, float]:
    """The time of the landing, or infinity, and the battery then. One that waits goes on at once.

    No failsafe acts, and an empty battery does not end the flight.
    """
    twin = _twin(vehicle)
    airframe, until_s = twin.airframe, vehicle.now + _LONGEST_FLIGHT_S
    while twin.in_air:
        if airframe.wake_s > until_s:
            return math.inf, 0.0
        second_s = airframe.now + 1
        while airframe.wake_s <= second_s and twin.in_air:
            airframe.now = max(airframe.now, airframe.wake_s)
            airframe.step()
        if twin.in_air:
            airframe.now = second_s
            airframe.drain(1.0)
    return airframe.now, twin.battery.remaining_percent


def _twin(vehicle: SimVehicle) -> SimVehicle:
    world, now = World(), vehicle.now
    world.now = now
    twin = world.add_vehicle(replace(vehicle.setup, parameters=vehicle.parameters))
    twin.armed, twin.rally = True, vehicle.rally
    airframe, original = twin.airframe, vehicle.airframe
    airframe.phase, airframe.home, airframe.wind = Phase.IN_AIR, original.home, original.wind
    airframe.charge = replace(original.charge)
    airframe.motion.begin_at(now, *original.motion.state(now))
    navigator = twin.navigator
    navigator.items[:], navigator.index = vehicle.mission, vehicle.current
    navigator.jumps, navigator.speed_m_s = (
        dict(vehicle.navigator.jumps),
        vehicle.navigator.speed_m_s,
    )
    if original.phase == Phase.LANDING or vehicle.mode is Mode.LAND:
        twin.enter_by_itself(Mode.LAND)
    elif vehicle.mode is Mode.RETURN:
        twin.enter_by_itself(Mode.RETURN)
    elif not vehicle.navigator.finished:
        twin.custom_mode = twin.usual_mode(Mode.MISSION)
        if isinstance(navigator, ArduPilotNavigator):
            navigator.fly(keep_speed=True)
        else:
            navigator.fly()
    return twin
