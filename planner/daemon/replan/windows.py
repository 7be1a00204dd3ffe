"""Flies a route that is longer than the mission space, a window at a time.

A window is a whole mission: some stops, an extension point, and the way home. It is extended on a
leg that is long enough for the swap. If there is none, the vehicle reaches the extension point, a
waypoint with a hold at the last stop, and is given the next window there. If that never comes, the
hold runs out and it flies home.
"""

import math

from msgspec.structs import replace

from mavlink_bridge.swap.guards import unsupported
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.daemon.replan.join import Join
from planner.mission.plan import Flight
from planner.routing.problem import Drone, MissionSpace

# Time for a search and two more tries, on top of the swaps themselves.
_LEAST_WAIT_S = 20.0
_SWAPS_IN_A_WAIT = 3
# An upload has a price, so one that comes early must add this share of the mission space.
_WORTH_EXTENDING = 1 / 3


def with_space(
    routed: Drone,
    drone: ManagedDrone,
    mission: VehicleMission,
    join: Join,
    search_s: float,
    *,
    has_zones: bool,
) -> Drone:
    """Tell the router how many items a plan that joins here may have. Advice is given whole."""
    vehicle = drone.vehicle
    if vehicle.read_only or vehicle.held is None:
        return routed
    space = vehicle.tail_space(join.keep, search_s)
    # Among zones a diversion may be given one more waypoint, at its braking point.
    free = space - (join.diverts and has_zones)
    if not drone.telemetry.multirotor or unsupported(vehicle):  # It takes no write in the air.
        return routed if join.airborne else replace(routed, items_a_sortie=free)
    wait_s, may_wait = _LEAST_WAIT_S + _SWAPS_IN_A_WAIT * vehicle.longest_swap_s(), True
    if join.airborne and drone.current == mission.extension_point:
        # A hold that proves too short for the swap is renewed. But a vehicle that has no space for
        # a stop however long it waits would hover until its battery ran out.
        may_wait = vehicle.tail_space_given_time(join.keep) > space
        wait_s += vehicle.progress.on_item_s * may_wait
    whole, wait_s = vehicle.mission_space, float(math.ceil(wait_s))
    return replace(routed, space=MissionSpace(free, whole, wait_s, may_wait))


def _is_due(drone: ManagedDrone, mission: VehicleMission, search_s: float) -> bool:
    """Whether there is space now to extend the window, and reason to."""
    point, vehicle = mission.extension_point, drone.vehicle
    if point is None or drone.current >= point:
        return point == drone.current
    left, space = mission.end - drone.current, vehicle.mission_space
    if left > space / 2:
        return False
    keep = vehicle.least_keep(space, search_s)
    gain = vehicle.tail_space(max(keep, drone.current + 1), search_s) - (mission.end - keep)
    return keep <= point and gain >= space * _WORTH_EXTENDING


def is_extended_by(
    flight: Flight | None, drone: ManagedDrone, mission: VehicleMission, join: Join
) -> bool:
    """Whether a plan is worth an upload for the length that it adds to the window."""
    if mission.extension_point is None or join.airborne is None or flight is None:
        return False
    if drone.current == mission.extension_point or flight.window is None:
        return True
    gain = len(flight.window.items) - (mission.end - join.keep)
    return gain >= drone.vehicle.mission_space * _WORTH_EXTENDING / 2


class ExtensionWatch:
    """Looks once on each leg, at its start, when there is most time for a swap."""

    def __init__(self) -> None:
        self._looked_at: dict[int, tuple[object, int]] = {}

    def is_due(
        self, drone: ManagedDrone, mission: VehicleMission, search_s: float, *, was_refused: bool
    ) -> bool:
        """A change that `was_refused` for want of space may fit once more items have been flown."""
        items, index = self._looked_at.get(drone.system_id, (None, 0))
        self._looked_at[drone.system_id] = (mission.items, drone.current)
        is_new_leg = items is not mission.items or index != drone.current
        return is_new_leg and (was_refused or _is_due(drone, mission, search_s))
