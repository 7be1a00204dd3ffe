"""The aircraft's profile: how it moves, what it draws and what it carries."""

from typing import Literal, get_args

from msgspec import Struct

from planner.errors import InputError

Kind = Literal["multirotor", "fixed-wing", "vtol"]
Autopilot = Literal["ardupilot", "px4"]

# Wide enough for any drone, and narrow enough to catch centimetres given for metres.
RANGES = {
    "speed_m_s": (0.5, 100.0),
    "max_airspeed_m_s": (1.0, 100.0),
    "climb_m_s": (0.1, 30.0),
    "descent_m_s": (0.1, 30.0),
    "land_m_s": (0.1, 10.0),
    "land_alt_m": (0.0, 200.0),
    "acceleration_m_s2": (0.1, 30.0),
    "jerk_m_s3": (0.1, 100.0),
    "acceptance_radius_m": (0.01, 500.0),
    "return_alt_m": (0.0, 3000.0),
    "return_speed_m_s": (0.5, 100.0),
    "bank_deg": (5.0, 80.0),
    "takeoff_s": (0.0, 1800.0),
    "landing_s": (0.0, 1800.0),
    "hover_w": (1.0, 1e6),
    "cruise_w": (1.0, 1e6),
    "drag_w": (0.0, 1e6),
    "climb_w": (0.0, 1e6),
    "mass_kg": (0.01, 2000.0),
    "payload_kg": (0.0, 2000.0),
    "capacity_kg": (0.0, 2000.0),
    "battery_wh": (0.01, 1e6),
    "endurance_min": (0.01, 1e5),
}


class Aircraft(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The `[aircraft]` table of the configuration. The default is a 10 m/s quadcopter.

    A key that was not configured is None, so that the autopilot's parameters may fill it in.
    `planner.costs.flight.performance` gives the values in force.
    """

    kind: Kind = "multirotor"
    speed_m_s: float | None = None
    max_airspeed_m_s: float | None = None
    climb_m_s: float | None = None
    descent_m_s: float | None = None
    land_m_s: float | None = None
    land_alt_m: float | None = None
    acceleration_m_s2: float | None = None
    jerk_m_s3: float | None = None
    acceptance_radius_m: float | None = None
    return_alt_m: float | None = None
    return_speed_m_s: float | None = None
    bank_deg: float | None = None
    takeoff_s: float | None = None
    landing_s: float | None = None
    hover_w: float | None = None
    cruise_w: float | None = None
    drag_w: float | None = None
    climb_w: float | None = None
    mass_kg: float | None = None
    payload_kg: float | None = None
    battery_wh: float | None = None
    endurance_min: float | None = None
    reserve_percent: float = 20.0
    capacity_kg: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise InputError(f"aircraft.kind: {self.kind!r} is none of {', '.join(get_args(Kind))}")
        for key, (low, high) in RANGES.items():
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                raise InputError(f"aircraft.{key}: {value:g} is outside {low:g}..{high:g}")
        if not 0 <= self.reserve_percent < 100:
            raise InputError(
                f"aircraft.reserve_percent: {self.reserve_percent:g} must be 0 or more and below "
                "100, as the reserve is a share of the battery's capacity"
            )
        self._check_combinations()

    def _check_combinations(self) -> None:
        if self.speed_m_s and self.max_airspeed_m_s and self.speed_m_s > self.max_airspeed_m_s:
            raise InputError(
                f"aircraft.speed_m_s: {self.speed_m_s:g} is above max_airspeed_m_s "
                f"({self.max_airspeed_m_s:g}); lower the one or raise the other"
            )
        if self.payload_kg and self.mass_kg is None:
            raise InputError("aircraft.payload_kg needs mass_kg, the mass without the payload")
        for key, instead in _UNUSED_POWER[self.kind].items():
            if getattr(self, key) is not None:
                raise InputError(f"aircraft.{key} does not apply to a {self.kind}; set {instead}")


_UNUSED_POWER = {
    "multirotor": {"cruise_w": "hover_w and drag_w"},
    "fixed-wing": {"hover_w": "cruise_w", "drag_w": "cruise_w"},
    "vtol": {"drag_w": "cruise_w"},
}
