"""Mission items to stops: cuts a list into a prefix, stops, barriers and a suffix."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import ENDINGS, LANDINGS
from planner.mission import commands
from planner.mission.blocks import constrain
from planner.mission.drawn_legs import LOW_STOP_M, is_one_place, leg_height_m
from planner.mission.model import (
    Altitude,
    Barrier,
    Home,
    LastingState,
    Mission,
    Position,
    Step,
    Stop,
)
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
    suffix_state, before_suffix = reader.state, reader.point_count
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
        departure=reader.departure(len(prefix_path) - 1),
        arrival=reader.arrival(before_suffix),
        suffix_from=reader.point_before(before_suffix),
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

    @property
    def point_count(self) -> int:
        return len(self._points)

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
        points = range(len(self._points) - len(path), len(self._points))
        if reason := commands.barrier_reason(first):
            at = self._at or Position(0.0, 0.0)
            name = f"{reason.replace(' ', '-')}@{place_name(at.lat, at.lon)}"
            self._points_of[name := self._names.claim(name)] = points
            return Barrier(name, reason, items, state, path, seq)
        # Each waypoint uses up a name, so a stop's id does not depend on how others are grouped.
        name, *_ = [
            self._names.claim(place_name(item.lat, item.lon))
            for item in filter(commands.is_stop, items)
        ]
        self._points_of[name] = points
        hold_s = commands.hold_s(first)
        return Stop(
            name, first.lat, first.lon, alt, frame, hold_s, items=items, state=state, seq=seq
        )

    def with_drawn_legs(self, step: Step) -> Step:
        """The step with what the legs to and from it tell, once the whole list has been read."""
        own, points = self._points_of[step.id], self._points
        if isinstance(step, Barrier):
            if not own:
                return step
            return replace(step, arrival=self.arrival(own[0]), departure=self.departure(own[-1]))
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
            drawn_from=self.point_before(own.start),
        )

    def point_before(self, index: int) -> Position | None:
        return self._points[index - 1][0] if index else None

    def departure(self, index: int) -> Altitude | None:
        """How high the user flies away from the take-off that ends at this point."""
        if not 0 <= index < len(self._points) - 1:
            return None
        (here, frame), (there, next_frame) = self._points[index : index + 2]
        if frame is None or next_frame is None:
            return None
        if not self._comparable(frame, next_frame):
            return self._altitude_of(there.alt, next_frame) if here.alt < LOW_STOP_M else None
        return self._altitude_of(leg_height_m(here.alt, [(here, there)]), frame)

    def arrival(self, index: int) -> Altitude | None:
        """How high the user flies to the return or the landing at this point: level, as it is."""
        if not 0 < index < len(self._points) or self._points[index][1] is not None:
            return None
        before, frame = self._points[index - 1]
        return None if frame is None else self._altitude_of(before.alt, frame)

    def _altitude_of(self, height_m: float, frame: int) -> Altitude:
        """Points are above home, unless they are above the sea and home's elevation is unknown."""
        elevation_m = self._home.elevation_m if self._home else None
        return height_m + (elevation_m or 0.0) * (frame == Frame.SEA_LEVEL), int(frame)

    def _comparable(self, frame: int, other: int | None) -> bool:
        if other is None or (self._home and self._home.elevation_m is not None):
            return other is not None
        return (frame == Frame.SEA_LEVEL) == (other == Frame.SEA_LEVEL)
