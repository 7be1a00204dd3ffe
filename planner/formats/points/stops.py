"""A list of points to a mission: settles altitudes, names and home for every point format."""

from collections.abc import Sequence

from msgspec import Struct

from mavlink_bridge.items import Frame
from planner.errors import InputError
from planner.formats import limits, plausibility
from planner.formats.document import DEFAULT_ALT_M, Document, ReadOptions
from planner.formats.text import listed, one_line, quoted
from planner.mission.model import Home, Mission, Stop
from planner.mission.parse import UniqueNames, place_name

# Heights that all exceed this were measured from the sea, whatever their column is called.
_SURELY_ELEVATION_M = 500.0
_USUAL_CEILING_M = 122.0


class Point(Struct):
    """One row, pin or vertex. `where` locates it in the file, for messages.

    `elevation` is a height that the format measures from the sea, or lays on the ground.
    """

    where: str
    lat: float
    lon: float
    name: str = ""
    alt: float | None = None
    elevation: float | None = None
    frame: int = Frame.HOME
    hold_s: float = 0.0
    priority: float = 1.0
    urgent: bool = False
    deadline_s: float | None = None


def points_document(
    points: Sequence[Point], options: ReadOptions, *, line: bool = False
) -> Document:
    """The mission that visits `points`, which are a `line` if they were drawn as one."""
    if not points:
        raise InputError("holds no stops")
    limits.require_at_most(len(points), options.max_stops, "points")
    for point in points:
        if point.lat == 0 == point.lon:
            raise InputError(f"{point.where}: 0, 0 is a missing position; fill it in or delete it")
    ids, name_notes = stop_ids(points)
    heights, height_notes, warnings = _heights(points, ids, options)
    default_m = options.alt_m or DEFAULT_ALT_M
    stops = tuple(
        Stop(
            id,
            point.lat,
            point.lon,
            height or default_m,
            int(point.frame if height and options.heights == "auto" else Frame.HOME),
            point.hold_s,
            point.priority,
            point.urgent,
            point.deadline_s,
        )
        for point, id, height in zip(points, ids, heights, strict=True)
    )
    mission = Mission(stops, options.home)
    notes = [*name_notes, *height_notes]
    if options.home is None and options.first_is_base:
        mission = Mission(stops[1:], Home(stops[0].lat, stops[0].lon), base=stops[0].id)
        notes.append(f"home is the first point, {quoted(stops[0].id)} (--home sets another)")
    shape = "a drawn line" if line else plausibility.drawn_shape(stops)
    return Document(
        mission=mission,
        base=stops[0] if mission.base else None,
        notes=tuple(notes),
        warnings=(*warnings, *plausibility.strays(stops, options.home)),
        reorder_warning=plausibility.reorder_warning(shape),
    )


def stop_ids(points: Sequence[Point]) -> tuple[list[str], list[str]]:
    """A unique id for each point. A name that is given once is never changed."""
    names = [one_line(point.name[: limits.NAME_CHARACTERS]) for point in points]
    unique = UniqueNames()
    firsts = {name: index for index, name in reversed(list(enumerate(names))) if name}
    for name in firsts:
        unique.claim(name)
    ids = [
        name if firsts.get(name) == index else unique.claim(name or place_name(at.lat, at.lon))
        for index, (name, at) in enumerate(zip(names, points, strict=True))
    ]
    twins = [id for id, name in zip(ids, names, strict=True) if name and id != name]
    return ids, [f"repeated names are numbered: {listed(twins, 3)}"] if twins else []


def _heights(
    points: Sequence[Point], ids: Sequence[str], options: ReadOptions
) -> tuple[list[float | None], list[str], list[str]]:
    """Each point's flight altitude or None, with notes and warnings."""
    default = f"{options.alt_m or DEFAULT_ALT_M:g} m above home"
    none: list[float | None] = [None] * len(points)
    if options.heights == "ignore":
        return none, [f"every stop is flown at {default}, as --heights ignore asks"], []
    given = [p.elevation if p.alt is None and options.heights == "use" else p.alt for p in points]
    heights = [height if height and height > 0 else None for height in given]
    usable = [height for height in heights if height]
    too_high = options.heights == "auto" and min(usable, default=0) > _SURELY_ELEVATION_M
    if too_high or (not usable and any(point.elevation for point in points)):
        warning = (
            f"the heights look like elevations, not flight altitudes: every stop is flown at "
            f"{default} (--alt sets another; --heights use flies the file's)"
        )
        return none, [], [warning]
    if not any(given):
        return none, [f"no altitudes given: every stop is flown at {default} (--alt)"], []
    warnings = []
    if missing := [id for id, height in zip(ids, heights, strict=True) if not height]:
        warnings.append(f"no altitude above 0 for {listed(missing)}: flown at {default} (--alt)")
    if max(usable, default=0) > _USUAL_CEILING_M:
        warnings.append(
            f"altitudes reach {max(usable):g} m above home; if they are measured from the sea, "
            "use --heights ignore"
        )
    terrain = options.heights == "auto" and any(point.frame == Frame.TERRAIN for point in points)
    datum = "the terrain (--heights use: above home)" if terrain else "home"
    return heights, [f"the file's altitudes are taken as metres above {datum}"], warnings
