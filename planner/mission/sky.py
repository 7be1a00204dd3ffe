"""What the air holds: zones and wind."""

from msgspec import Struct


class Zone(Struct, frozen=True):
    """A polygon of (lat, lon) vertices, or a circle.

    It keeps the drone out, or in if `keep_in`. With a `risk` it may be crossed at a price.
    """

    id: str
    polygon: tuple[tuple[float, float], ...] = ()
    center: tuple[float, float] | None = None
    radius_m: float = 0.0
    risk: float | None = None
    keep_in: bool = False


class Wind(Struct, frozen=True):
    """A steady wind, named by the direction that it blows from."""

    from_deg: float = 0.0
    speed_m_s: float = 0.0
