"""The layers of a leg. Each takes a path, both ends included, and gives a path."""

from collections.abc import Sequence

from planner.costs.geometry.geodesy import Spot, geocentric, surface_distance_m
from planner.mission.model import Position

Path = list[Position]

# A change of height on the spot that is smaller than this is not worth a waypoint.
_SAME_HEIGHT_M = 0.5


def round_zones(path: Path, corners: Sequence[Spot]) -> Path:
    """Bend a straight leg at `corners`, keeping an even slope from end to end."""
    if not corners:
        return path
    start, end = path
    spots = [start, *corners, end]
    points = geocentric([spot.lat for spot in spots], [spot.lon for spot in spots])
    along_m = surface_distance_m(points[:, :-1], points[:, 1:]).cumsum()
    alts = start.alt + (end.alt - start.alt) * along_m / max(along_m[-1], 1e-9)
    bends = zip(corners, alts.tolist(), strict=False)
    return [start, *(Position(spot.lat, spot.lon, alt) for spot, alt in bends), end]


def with_vertical_ends(path: Path, start_m: float, end_m: float) -> Path:
    """Begin at `start_m` and finish at `end_m`, by changing height on the spot at each end."""
    first, last = path[0], path[-1]
    before = [Position(first.lat, first.lon, start_m)] * (abs(first.alt - start_m) > _SAME_HEIGHT_M)
    after = [Position(last.lat, last.lon, end_m)] * (abs(last.alt - end_m) > _SAME_HEIGHT_M)
    return [*before, *path, *after]
