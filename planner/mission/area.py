"""An area to search."""

from msgspec import Struct

from mavlink_bridge.items import Frame

Ring = tuple[tuple[float, float], ...]


class Area(Struct, frozen=True, cache_hash=True):
    """A polygon of (lat, lon) vertices, flown at `alt` in `frame`. Its holes are not searched.

    The camera sees `swath_m` across the track, and triggers every `trigger_m` along it. `priority`
    is the area's share of the likelihood, if that is known. Within the area the likelihood is even,
    or falls with the distance from `last_seen`.
    """

    id: str
    polygon: Ring
    swath_m: float
    alt: float
    frame: int = Frame.HOME
    holes: tuple[Ring, ...] = ()
    trigger_m: float | None = None
    priority: float | None = None
    last_seen: tuple[float, float] | None = None


class Sweep(Struct, frozen=True):
    """Marks a stop as one end of a sweep line of an area.

    The two ends share a `block`, and each has half of the line's likelihood as its priority. A line
    that `is_weighted` is flown sooner the more likely it is. One that `is_directed` is flown as it
    is given, and not from whichever end is better.
    """

    area: str
    is_weighted: bool = False
    is_directed: bool = False
