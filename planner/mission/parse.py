"""Mission items to stops: cuts a list into a prefix, stops, barriers and a suffix."""

from collections.abc import Iterable, Iterator, Sequence

from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import LANDINGS
from planner.mission import commands
from planner.mission.blocks import constrain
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
    mission = Mission(
        steps=steps,
        home=home,
        prefix=tuple(items[: prefix.stop]),
        suffix=tuple(items[suffix.start :]),
        suffix_state=suffix_state,
        drawn=True,
        prefix_path=prefix_path,
        suffix_path=reader.fly(items[suffix.start :]),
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
    start, in_stop, landing = 0, False, False
    for index, item in enumerate(items):
        landing = item.command in commands.LANDING_STARTS or landing
        starts_stop = commands.is_stop(item) and not landing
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

    def fly(self, items: Sequence[MissionItem]) -> tuple[Position, ...]:
        path = commands.flown_path(items, self._home, self._at)
        self._at = path[-1] if path else self._at
        self.state = state_after(items, self.state)
        for item in items:
            self._altitude = commands.altitude_after(item, self._altitude)
        return path

    def step(self, items: tuple[MissionItem, ...], seq: int) -> Step:
        first, state = items[0], self.state
        alt, frame = commands.altitude_after(first, self._altitude) or (0.0, first.frame)
        path = self.fly(items)
        if reason := commands.barrier_reason(first):
            at = self._at or Position(0.0, 0.0)
            name = f"{reason.replace(' ', '-')}@{place_name(at.lat, at.lon)}"
            return Barrier(self._names.claim(name), reason, items, state, path, seq)
        name = self._names.claim(place_name(first.lat, first.lon))
        hold_s = commands.hold_s(first)
        return Stop(
            name, first.lat, first.lon, alt, frame, hold_s, items=items, state=state, seq=seq
        )
