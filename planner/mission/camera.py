"""The camera, from which an area's swath and the spacing of its pictures follow."""

import math
from typing import Annotated

from msgspec import Meta, Struct

from planner.errors import InputError

_Size = Annotated[float, Meta(gt=0, le=5000)]
_Overlap = Annotated[float, Meta(ge=0, le=95)]
# The usual shape of a sensor, mounted with its long side across the track.
_HEIGHT_TO_WIDTH = 0.75


class Camera(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[camera]` table of the configuration. It looks straight down.

    Its view across the track is `fov_deg`, or follows from the sensor and the lens.
    """

    fov_deg: Annotated[float, Meta(gt=0, le=170)] | None = None
    sensor_width_mm: _Size | None = None
    sensor_height_mm: _Size | None = None
    focal_length_mm: _Size | None = None
    side_overlap_percent: _Overlap = 20.0
    front_overlap_percent: _Overlap = 50.0

    def __post_init__(self) -> None:
        if (self.sensor_width_mm is None) != (self.focal_length_mm is None):
            raise InputError("sensor_width_mm and focal_length_mm are needed together")
        if self.fov_deg and self.focal_length_mm:
            raise InputError("give fov_deg, or the sensor and the lens, but not both")

    def swath_m(self, height_m: float) -> float | None:
        """How far apart lines may be at this height above the ground, if the view is known."""
        width_m = self._width_m(height_m)
        return width_m and width_m * (1 - self.side_overlap_percent / 100)

    def trigger_m(self, height_m: float) -> float | None:
        """How far apart pictures may be along a line."""
        shape = _HEIGHT_TO_WIDTH
        if self.sensor_height_mm and self.sensor_width_mm:
            shape = self.sensor_height_mm / self.sensor_width_mm
        width_m = self._width_m(height_m)
        return width_m and width_m * shape * (1 - self.front_overlap_percent / 100)

    def _width_m(self, height_m: float) -> float | None:
        if self.sensor_width_mm and self.focal_length_mm:
            return height_m * self.sensor_width_mm / self.focal_length_mm
        return self.fov_deg and 2 * height_m * math.tan(math.radians(self.fov_deg) / 2)

    def spacing_m(
        self, swath_m: float | None, height_m: float | None, asked_for: str
    ) -> tuple[float, float | None]:
        """The swath, unless one is given, and the trigger distance if the camera is known.

        `height_m` is None if the height above the ground is not known.
        """
        if swath_m is None and height_m is None:
            raise InputError(f"give {asked_for}: an altitude above the sea tells no swath")
        if swath_m is None and (swath_m := self.swath_m(height_m or 0.0)) is None:
            raise InputError(f"give {asked_for}, or describe the camera in the [camera] table")
        return swath_m, self.trigger_m(height_m) if height_m else None
