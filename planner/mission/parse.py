"""Mission items to stops: cuts a list into a prefix, stops, barriers and a suffix."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import ENDINGS, LANDINGS
from planner.mission import commands
from planner.mission.blocks import constrain
from planner.mission.drawn_legs import is_one_place, leg_height_m
from planner.mission.model import Barrier, Home, LastingState, Mission, Position, Step, Stop
from planner.mission.state import state_after


def parse_items(
    items: Sequence[MissionItem], home: Home | None, *, surveys: Iterable[range] = ()
) -> Mission:
    """Find what may be re-ordered in a list of items. `Mission.owners` maps them back to steps.

    `surveys` are runs of item indices that a ground station drew as one pattern.
    """
    runs = list(_runs(items))
    prefix = runs.pop(0) if runs and not commands.is_stop(items[0]) else range(0)
    ends_in_stop = not runs or commands.is_stop(items[runs[-1].start])
    suffix = range(len(items), len(items)) if ends_in_stop else runs.pop()
    reader = _Reader(home)
    prefix_path = reader.fly(items[: prefix.stop])
    steps = tuple(reader.step(tuple(items[run.start : run.stop]), run.start) for run in runs)
    suffix_state = reader.state
    suffix_path = reader.fly(items[suffix.start :])
    mission = Mission(
        steps=tuple(map(reader.with_drawn_legs, steps)),
        home=home,
        prefix=tuple(items[: prefix.stop]),
        suffix=tuple(items[suffix.start :]),
        suffix_state=suffix_state,
        drawn=True,
        prefix_path=prefix_path,
        suffix_path=suffix_path,
        suffix_seq=suffix.start,
    )
    return constrain(mission, surveys)


def place_name(lat: float, lon: float) -> str:
    """A readable name for a position, to about a metre, that survives a trip over MAVLink."""
    north, east = round(round(lat * 1e7) / 100), round(round(lon * 1e7) / 100)
    return f"{abs(north) / 1e5:.5f}{'NS'[north < 0]}{abs(east) / 1e5:.5f}{'EW'[east < 0]}"


class UniqueNames:
    """Hands out each name once: its twins get `-2`, `-3` and so on."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def claim(self, name: str) -> str:
        unique = name
        while unique in self._uses:
            self._uses[name] += 1
            unique = f"{name}-{self._uses[name]}"
        self._uses[unique] = 1
        return unique


def _runs(items: Sequence[MissionItem]) -> Iterator[range]:
    """Cut before each stop, and before the first barrier after one."""
    start, in_stop, landing, latest = 0, False, False, 0
    for index, item in enumerate(items):
        landing = item.command in commands.LANDING_STARTS or landing
        starts_stop = commands.is_stop(item) and not landing
        if starts_stop:
            starts_stop = not (in_stop and _same_stop(items[start], items[latest], item))
            latest = index
        if starts_stop or (in_stop and commands.barrier_reason(item)):
            if index:
                yield range(start, index)
            start, in_stop = index, starts_stop
        landing = landing and item.command not in LANDINGS
    if not items:
        return
    if start == 0 and not in_stop:
        # No stops at all: the ending is still an ending, so that stops can be added before it.
        start = _ending(items)
        yield range(start)
    if start < len(items):
        yield range(start, len(items))


def _same_stop(first: MissionItem, latest: MissionItem, item: MissionItem) -> bool:
    """Waypoints in a row at one place are one stop: come down, act, and climb."""
    if Command.SPLINE_WAYPOINT in (first.command, item.command):
        return False
    # Altitude 0 keeps the height, and altitudes in two frames say nothing of a slope.
    climbs = item.alt and latest.alt and item.frame == latest.frame
    return is_one_place(
        Position(first.lat, first.lon),
        Position(latest.lat, latest.lon, latest.alt),
        Position(item.lat, item.lon, item.alt if climbs else latest.alt),
    )


def _ending(items: Sequence[MissionItem]) -> int:
    for index, item in enumerate(items):
        if item.command in commands.LANDING_STARTS or not commands.falls_through([item]):
            return index
    return len(items)


class _Reader:
    """Follows the vehicle through the list, to know each step's state and altitude."""

    def __init__(self, home: Home | None) -> None:
        self.state: LastingState = ()
        self._home = home
        self._at: Position | None = None
        self._altitude: tuple[float, int] | None = None
        self._names = UniqueNames()
        # Every point flown through, with its altitude frame, or None where the vehicle lands.
        self._points: list[tuple[Position, int | None]] = []
        self._points_of: dict[str, range] = {}

    def fly(self, items: Sequence[MissionItem]) -> tuple[Position, ...]:
        first = len(self._points)
        self.state = state_after(items, self.state)
        for item in items:
            self._altitude = commands.altitude_after(item, self._altitude)
            for point in commands.flown_path([item], self._home, self._at):
                self._at = point
                frame = self._altitude[1] if self._altitude else item.frame
                self._points.append((point, None if item.command in ENDINGS else frame))
        return tuple(point for point, _ in self._points[first:])

    def step(self, items: tuple[MissionItem, ...], seq: int) -> Step:
        first, state = items[0], self.state
        alt, frame = commands.altitude_after(first, self._altitude) or (0.0, first.frame)
        path = self.fly(items)
        if reason := commands.barrier_reason(first):
            at = self._at or Position(0.0, 0.0)
            name = f"{reason.replace(' ', '-')}@{place_name(at.lat, at.lon)}"
            return Barrier(self._names.claim(name), reason, items, state, path, seq)
        # Each waypoint uses up a name, so a stop's id does not depend on how others are grouped.
        name, *_ = [
            self._names.claim(place_name(item.lat, item.lon))
            for item in filter(commands.is_stop, items)
        ]
        self._points_of[name] = range(len(self._points) - len(path), len(self._points))
        hold_s = commands.hold_s(first)
        return Stop(
            name, first.lat, first.lon, alt, frame, hold_s, items=items, state=state, seq=seq
        )

    def with_drawn_legs(self, step: Step) -> Step:
        """The stop with what the legs to and from it tell, once the whole list has been read."""
        if not isinstance(step, Stop):
            return step
        own, points = self._points_of[step.id], self._points
        entry, leaving = points[own[0]][0], points[own[-1]][0]
        legs = [
            (here, points[there][0])
            for here, there in ((entry, own.start - 1), (leaving, own.stop))
            if 0 <= there < len(points) and self._comparable(step.frame, points[there][1])
        ]
        exit_m = leaving.alt if self._comparable(step.frame, points[own[-1]][1]) else entry.alt
        return replace(
            step,
            leg_rise_m=leg_height_m(max(entry.alt, exit_m), legs) - entry.alt,
            drawn_from=points[own.start - 1][0] if own.start else None,
        )

    def _comparable(self, frame: int, other: int | None) -> bool:
        if other is None or (self._home and self._home.elevation_m is not None):
            return other is not None
        return (frame == Frame.SEA_LEVEL) == (other == Frame.SEA_LEVEL)
