"""A list of mission items to a document: settles home and fence for every mission format."""

from collections.abc import Iterable, Iterator, Sequence

from mavlink_bridge.items import Command, MissionItem, command_name
from planner.errors import InputError
from planner.formats import plausibility
from planner.formats.document import Document, ReadOptions
from planner.formats.text import listed
from planner.formats.text.quantities import checked
from planner.mission import commands
from planner.mission.fence import is_fence, zones_from_items
from planner.mission.model import Home, Position
from planner.mission.parse import parse_items


def check_position(item: MissionItem) -> None:
    """Refuse a place that is not on Earth, which would otherwise pass for "where you are"."""
    flies = item.command in commands.FLYING and item.frame in commands.GLOBAL_FRAMES
    if (flies or is_fence(item)) and checked(item.lat, item.lon) != (item.lat, item.lon):
        raise InputError(f"longitude {item.lon:g} is outside -180..180; subtract 360")


def stated_home(lat: float, lon: float, elevation_m: float) -> Home | None:
    """Ground stations write zeros for a home, or an elevation, that they do not know."""
    return None if lat == 0 == lon else Home(*checked(lat, lon), elevation_m or None)


def drawn_document(
    items: Sequence[MissionItem],
    home: Home | None,
    options: ReadOptions,
    surveys: Iterable[range] = (),
) -> Document:
    notes = []
    if options.home:
        elevation_m = options.home.elevation_m or (home.elevation_m if home else None)
        home = Home(options.home.lat, options.home.lon, elevation_m)
    elif home is None and (first := next(filter(commands.has_position, items), None)):
        home = Home(first.lat, first.lon)
        notes.append("the file has no home: its first position is taken (--home sets another)")
    mission = parse_items(items, home, surveys=surveys)
    stops = mission.stops
    if options.alt_m is not None:
        notes.append("a mission keeps its own altitudes: --alt applies only to points with none")
    if options.above is not None:
        notes.append("a mission keeps its own altitude frames: --above applies only to points")
    rally = (item for item in items if item.command == Command.RALLY_POINT)
    free = [stop for stop in stops if not stop.block]
    return Document(
        mission=mission,
        zones=zones_from_items(items),
        rally=tuple(Position(item.lat, item.lon, item.alt) for item in rally),
        notes=tuple(notes),
        warnings=tuple(plausibility.strays(stops, home)),
        reorder_warning=plausibility.reorder_warning(plausibility.drawn_shape(free)),
    )


def command_names(numbers: Iterable[int]) -> str:
    return listed([command_name(number) for number in sorted(numbers)], 8)


def lost_in_mission(document: Document) -> Iterator[str]:
    """What the input held, and no mission file can."""
    if document.has_comments:
        yield "the input's comments are left out, as QGroundControl cannot read them"
    if any(it.priority != 1 or it.urgent or it.deadline_s for it in document.mission.stops):
        yield "priorities and deadlines shaped the route, but a mission file cannot hold them"
