"""The conditions that a job is flown in: zones and wind."""

import math
from datetime import datetime
from typing import Literal

from msgspec import Struct

from planner.errors import InputError

MAX_WIND_M_S = 100.0
# A flight may end later than planned by this share of its time, and by this much more.
_LATE_SHARE = 0.25
_LATE_S = 60.0

# What a height is measured from.
Datum = Literal["home", "ground", "sea"]


class Zone(Struct, frozen=True, cache_hash=True):
    """A polygon of (lat, lon) vertices, or a circle.

    It keeps the drone out, or in if `keep_in`. With a `risk` it may be crossed at a price:
    the risk is the chance of losing the drone in each kilometre flown inside.

    It reaches from `floor_m` to `ceiling_m`, measured from `above`, or the ceiling from
    `ceiling_above` if that is given. It is in force from `starts` until `ends`. A missing bound is
    unlimited.
    """

    id: str
    polygon: tuple[tuple[float, float], ...] = ()
    center: tuple[float, float] | None = None
    radius_m: float = 0.0
    risk: float | None = None
    keep_in: bool = False
    floor_m: float | None = None
    ceiling_m: float | None = None
    above: Datum = "ground"
    ceiling_above: Datum | None = None
    starts: datetime | None = None
    ends: datetime | None = None

    @property
    def no_fly(self) -> bool:
        """Whether its boundary may never be crossed, as for a fence or a certain loss."""
        return self.keep_in or self.risk is None or self.risk >= 1

    @property
    def has_heights(self) -> bool:
        """A fence binds at every height."""
        return not self.keep_in and (self.floor_m, self.ceiling_m) != (None, None)

    def counts(self, begins_at: datetime | None, flight_s: float) -> bool:
        """Whether it may be in force during a flight of about this length, which may run late."""
        if begins_at is None:
            return True
        if self.ends is not None and self.ends <= begins_at:
            return False
        late_s = flight_s * (1 + _LATE_SHARE) + _LATE_S
        return self.starts is None or (self.starts - begins_at).total_seconds() <= late_s


class Wind(Struct, frozen=True):
    """A steady wind, named by the direction that it blows from."""

    from_deg: float = 0.0
    speed_m_s: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.from_deg):
            raise InputError(f"wind: {self.from_deg} is no direction; give degrees from north")
        if not 0 <= self.speed_m_s <= MAX_WIND_M_S:
            raise InputError(f"wind: speed {self.speed_m_s:g} is outside 0..{MAX_WIND_M_S:g} m/s")
