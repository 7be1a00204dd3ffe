"""PX4's fence: a range, a height, and the stored shapes that it agreed to load."""

from sim.autopilot import fence
from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector

PARAMETERS = {"GF_ACTION": 2, "GF_MAX_HOR_DIST": 0.0, "GF_MAX_VER_DIST": 0.0}


class Geofence:
    """It has no switch. GF_ACTION says what a breach does, but missions are always checked."""

    def __init__(self, vehicle: SimVehicle) -> None:
        self._vehicle, self._parameters = vehicle, vehicle.parameters
        self._shapes: list[fence.Shape] = []

    @property
    def is_set(self) -> bool:
        limits_m = (self._parameters["GF_MAX_HOR_DIST"], self._parameters["GF_MAX_VER_DIST"])
        return bool(self._shapes) or max(limits_m) > 0

    def load(self) -> None:
        """A shape that shuts out home, or the vehicle in the air, is stored but has no effect."""
        vehicle, airframe = self._vehicle, self._vehicle.airframe
        needed = [airframe.home]
        if vehicle.in_air and self._parameters["GF_ACTION"]:
            needed.append(airframe.point)
        stored = fence.shapes(vehicle.fence, airframe.map)
        self._shapes = [shape for shape in stored if all(map(shape.allows, needed))]

    def broken_by(self, point: Vector) -> str | None:
        """The name of a fence that shuts this point out."""
        from_home = point.plus(self._vehicle.airframe.home, -1)
        if 0 < self._parameters["GF_MAX_HOR_DIST"] <= from_home.level_length:
            return "range"
        if 0 < self._parameters["GF_MAX_VER_DIST"] <= from_home.up:
            return "height"
        return None if all(shape.allows(point) for shape in self._shapes) else "stored"
