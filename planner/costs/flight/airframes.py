"""One profile for each airframe. Code that needs to tell airframes apart asks the profile."""

from dataclasses import dataclass

import numpy as np

from planner.costs.flight.motion import Dynamics, MotionModel
from planner.costs.geometry.geodesy import Floats
from planner.mission.aircraft import Kind


@dataclass(frozen=True, eq=False)
class Airframe:
    """`defaults` and `level_w` stand in for what `[aircraft]` leaves out.

    The other powers are shares of that in level flight. `wing` is how it flies its legs, or None if
    it flies them on rotors, which each firmware does in its own way. One that `transitions` takes
    off on rotors and goes on by wing.
    """

    defaults: dict[str, float]
    level_w: float
    power_shares: dict[str, float]
    transitions: bool = False
    wing: MotionModel | None = None

    @property
    def hovers(self) -> bool:
        """Whether it can stop, climb and descend on the spot. If not, a landing has an approach."""
        return self.wing is None


def _wing_times_s(
    aircraft: Dynamics, length_m: Floats, speed_m_s: Floats, corners: Floats
) -> tuple[Floats, Floats]:
    """A wing never slows. It loses time by overflying a point and swinging round to the next."""
    turn = 2 * np.arcsin(np.where(corners > 2, 0.0, np.minimum(corners, 1.0)))
    lost_s = (turn - np.sin(turn)) * (aircraft.turn_radius_m / aircraft.speed_m_s)
    return length_m / speed_m_s, -lost_s


_WING = MotionModel(
    _wing_times_s,
    corner_cut_m=lambda it: max(it.acceptance_radius_m, it.turn_radius_m),
    braking_m=lambda it, speed_m_s: it.turn_radius_m * (speed_m_s / it.speed_m_s) ** 2,
)
_WING_DEFAULTS = {"speed_m_s": 18.0, "acceptance_radius_m": 50.0, "return_alt_m": 100.0}

AIRFRAMES: dict[Kind, Airframe] = {
    "multirotor": Airframe({}, 200.0, {"hover_w": 1.0, "drag_w": 0.08, "climb_w": 0.25}),
    "fixed-wing": Airframe(
        _WING_DEFAULTS | {"land_m_s": 1.0, "takeoff_s": 10.0, "landing_s": 60.0},
        150.0,
        {"hover_w": 1.0, "drag_w": 1.0, "climb_w": 1.0},
        wing=_WING,
    ),
    "vtol": Airframe(
        _WING_DEFAULTS | {"takeoff_s": 15.0, "landing_s": 20.0},
        250.0,
        {"hover_w": 4.0, "drag_w": 1.0, "climb_w": 1.0},
        transitions=True,
        wing=_WING,
    ),
}
