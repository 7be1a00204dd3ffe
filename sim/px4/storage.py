"""PX4's stored lists: the mission, the fence and the rally points."""

from random import Random

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.framing import with_ids
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import FENCE, MISSION, RALLY
from sim.px4.feasibility import is_feasible
from sim.px4.geofence import Geofence
from sim.px4.navigator import Px4Navigator
from sim.truth import Address, Mode


class Storage:
    """A list is replaced whole. `lists` and `ids` are keyed by the MAVLink mission type."""

    def __init__(
        self, vehicle: SimVehicle, navigator: Px4Navigator, geofence: Geofence, random: Random
    ) -> None:
        self.lists = {MISSION: navigator.items, FENCE: vehicle.fence, RALLY: vehicle.rally}
        self.ids = dict.fromkeys(self.lists, 0)
        self.is_feasible = False
        self._geofence = geofence
        self._vehicle, self._navigator, self._random = vehicle, navigator, random

    def replace(
        self, kind: int, items: list[MissionItem], list_id: int, current: int | None, by: Address
    ) -> None:
        """Take an upload that has already been acknowledged. Only now is it checked."""
        vehicle, random = self._vehicle, self._random
        if items and list_id == self.ids[kind]:
            return
        if kind != MISSION:
            self.lists[kind][:], self.ids[kind] = items, list_id
            self._geofence.load()
            self.check_mission()
        elif self._navigator.is_stepping and random.random() < vehicle.setup.lost_upload_chance:
            if random.random() < 0.5:
                vehicle.ports.broadcast(with_ids(vehicle.progress(), mission_id=list_id))
        else:
            with vehicle.changing_mission(by):
                self.ids[MISSION] = list_id
                self._replace_mission(items, current)

    def erase_mission(self) -> None:
        self.ids[MISSION] = 0
        self._replace_mission([], 0)

    def _replace_mission(self, items: list[MissionItem], current: int | None) -> None:
        vehicle, navigator = self._vehicle, self._navigator
        was_flying = vehicle.armed and vehicle.mode == Mode.MISSION
        navigator.items[:] = items
        index = navigator.index if current is None else current
        navigator.index, navigator.reached = max(0, min(index, len(items) - 1)), None
        navigator.finished = navigator.finished and (vehicle.in_air or current is None)
        navigator.jumps.clear()
        self.check_mission()
        if was_flying and self.is_feasible:
            navigator.fly()

    def check_mission(self) -> None:
        """It does so after an upload, when home is set, and as Mission mode begins."""
        self.is_feasible = is_feasible(self._vehicle, self._geofence)
        if self._vehicle.mode == Mode.MISSION and not self.is_feasible:
            self._vehicle.enter_by_itself(Mode.HOLD)
