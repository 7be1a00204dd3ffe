"""The limits that a vehicle enforces now, as plain data. Each firmware's profile fills them in."""

import math
from collections.abc import Iterator
from enum import StrEnum

from msgspec import Struct

from mavlink_bridge.fence import fence_shapes
from mavlink_bridge.geometry import Position, distance_m
from mavlink_bridge.items import MissionItem


class VehicleKind(StrEnum):
    """The airframe. The first three have the names of `[aircraft] kind`."""

    MULTIROTOR = "multirotor"
    FIXED_WING = "fixed-wing"
    VTOL = "vtol"
    ROVER = "rover"
    BOAT = "boat"
    SUBMARINE = "submarine"

    @classmethod
    def of_type(cls, mav_type: int) -> "VehicleKind":
        """By a heartbeat's MAV_TYPE. Helicopters and all else that hovers count as multirotors."""
        others = {1: cls.FIXED_WING, 10: cls.ROVER, 11: cls.BOAT, 12: cls.SUBMARINE}
        return cls.VTOL if 19 <= mav_type <= 25 else others.get(mav_type, cls.MULTIROTOR)

    @property
    def flies(self) -> bool:
        return self in (self.MULTIROTOR, self.FIXED_WING, self.VTOL)


class Geofence(Struct, frozen=True):
    """The fences that are switched on. Distances and heights are from home; None is no limit.

    The three figures already allow for the firmware's margin. `shapes`, the stored polygons and
    circles as fence items, do not: keep `margin_m` from their edges.
    """

    shapes: tuple[MissionItem, ...] = ()
    margin_m: float = 0.0
    max_distance_m: float | None = None
    max_height_m: float | None = None
    min_height_m: float | None = None

    def is_beyond(self, distance_m: float, height_m: float) -> bool:
        """Whether a point is outside the range or above the ceiling."""
        return distance_m > (self.max_distance_m or math.inf) or height_m > (
            self.max_height_m or math.inf
        )


class ReturnRule(Struct, frozen=True):
    """Where a return to launch goes, be it a mission item, a failsafe or the pilot's switch.

    It goes to the nearest rally point within `rally_range_m`, or home if there is none or if
    `includes_home` and home is nearer. With `by_mission` it may follow the mission's landing
    sequence instead, or the mission backwards. With `lands_in_place` it goes nowhere.
    """

    rally_points: tuple[Position, ...] = ()
    rally_range_m: float | None = None
    includes_home: bool = True
    by_mission: bool = False
    lands_in_place: bool = False

    @property
    def always_home(self) -> bool:
        """Whether an RTL item can be relied on to fly straight home."""
        return not (self.rally_points or self.by_mission or self.lands_in_place)

    def destination(self, start: Position, home: Position) -> Position:
        """Where a direct return from `start` lands."""
        if self.lands_in_place:
            return start
        reach_m = self.rally_range_m or float("inf")
        places = [point for point in self.rally_points if distance_m(start, point) <= reach_m]
        if self.includes_home or not places:
            places.insert(0, home)
        return min(places, key=lambda point: distance_m(start, point))


class VehicleLimits(Struct, frozen=True):
    """What binds a plan for this vehicle. The defaults bind nothing.

    The vehicle breaks off its mission when its gauge falls to `battery_failsafe_percent`, its
    pack to `battery_failsafe_v`, or `max_flight_s` after take-off. `mission_items` leaves out
    ArduPilot's home row, and is None until the vehicle has been asked.
    """

    kind: VehicleKind = VehicleKind.MULTIROTOR
    fence: Geofence = Geofence()
    mission_items: int | None = None
    battery_failsafe_percent: float | None = None
    battery_failsafe_v: float | None = None
    max_flight_s: float | None = None
    returns: ReturnRule = ReturnRule()
    needs_landing: bool = False
    """Whether it refuses a mission that has no landing item."""

    @property
    def may_end_with_return(self) -> bool:
        """Whether an RTL item will do as the way home. If not, fly home by waypoints and land."""
        return self.returns.always_home and not self.needs_landing

    def describe(self) -> Iterator[str]:
        """One phrase for each limit in force, for the operator."""
        fence, returns = self.fence, self.returns
        phrases = {
            "fence: within {:.0f} m of home": fence.max_distance_m,
            "fence: below {:.0f} m": fence.max_height_m,
            "fence: above {:.0f} m": fence.min_height_m,
            "fence: stored shapes ({})": len(list(fence_shapes(fence.shapes))) or None,
            "mission space: {} items": self.mission_items,
            "battery failsafe at {:.0f}%": self.battery_failsafe_percent,
            "battery failsafe at {:.1f} V": self.battery_failsafe_v,
            "flight time: at most {:.0f} s": self.max_flight_s,
            "a return may go to a rally point ({} stored)": len(returns.rally_points) or None,
            "a return may follow the mission (RTL_TYPE)": returns.by_mission or None,
            "a return lands where it starts: RTL_TYPE needs a rally point": returns.lands_in_place
            or None,
            "a mission must have a landing item": self.needs_landing or None,
        }
        return (text.format(value) for text, value in phrases.items() if value is not None)
