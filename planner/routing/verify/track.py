"""The check's own reading of mission items: where each one takes the aircraft, and how high.

`mavlink_bridge.path` does the same for the planner. They are kept apart on purpose, so that a
mistake in one shows as a disagreement.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.mission.model import Mission
from planner.mission.plan import Flight
from planner.routing.problem import Drone

Move = Literal["start", "leg", "take-off", "return", "landing"]

_WAITS = {Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME, Command.NAV_DELAY}
_MOVES: dict[int, Move] = {
    Command.WAYPOINT: "leg",
    Command.SPLINE_WAYPOINT: "leg",
    Command.LOITER_UNLIMITED: "leg",
    Command.LOITER_TURNS: "leg",
    Command.LOITER_TIME: "leg",
    Command.LOITER_TO_ALT: "leg",
    Command.PAYLOAD_PLACE: "leg",
    Command.TAKEOFF: "take-off",
    Command.VTOL_TAKEOFF: "take-off",
    Command.RETURN_TO_LAUNCH: "return",
    Command.LAND: "landing",
    Command.VTOL_LAND: "landing",
}
_GLOBAL_FRAMES = {Frame.SEA_LEVEL, Frame.HOME, Frame.TERRAIN}
_LAST_NAVIGATION = 95
_VERTICAL_SPEED_TYPES = (2, 3)
_DEFAULT_SPEED = -2
# Stopping early can only lower a bound on the flight.
_MOST_ITEMS_RUN = 20_000


class TrackPoint(NamedTuple):
    """Where item number `item` leaves the aircraft. The start has the number -1.

    `height_m` is above home, or above the sea if `above_sea`: home's elevation is then unknown.
    A return or a landing keeps the height at which it begins. `speed_m_s` was commanded for the leg
    to here, or is 0.
    """

    lat: float
    lon: float
    height_m: float
    above_sea: bool = False
    move: Move = "start"
    item: int = -1
    speed_m_s: float = 0.0
    wait_s: float = 0.0

    @property
    def is_down(self) -> bool:
        return self.move in ("return", "landing")


def track_as_listed(
    items: Sequence[MissionItem], mission: Mission, drone: Drone
) -> list[TrackPoint]:
    """Each item once, in the order of the list."""
    return _follow(items, range(len(items)), mission, drone)


def track_as_run(items: Sequence[MissionItem], mission: Mission, drone: Drone) -> list[TrackPoint]:
    """With every repeat. A mission that never ends is followed until it begins to repeat."""
    return _follow(items, _run_order(items), mission, drone)


def drawn_ends(mission: Mission, flight: Flight) -> set[int]:
    """The numbers of the items that are the user's own take-off or ending."""
    drawn = {(i.command, i.frame, i.alt, i.lat, i.lon) for i in (*mission.prefix, *mission.suffix)}
    return {
        index
        for index, (i, owner) in enumerate(zip(flight.items, flight.owners, strict=True))
        # An item drawn at 0,0, "where the vehicle is", may have been given that place since.
        if owner is None
        and any((i.command, i.frame, i.alt, *at) in drawn for at in ((i.lat, i.lon), (0, 0)))
    }


def home_elevation_m(mission: Mission, drone: Drone) -> float | None:
    if drone.home.elevation_m is None and mission.home:
        return mission.home.elevation_m
    return drone.home.elevation_m


def _follow(
    items: Sequence[MissionItem], order: Iterable[int], mission: Mission, drone: Drone
) -> list[TrackPoint]:
    home, air = drone.home, drone.airborne
    elevation_m = home_elevation_m(mission, drone)
    start = (air.position.lat, air.position.lon, air.position.alt) if air else None
    track = [TrackPoint(*start or (home.lat, home.lon, 0.0))]
    speed_m_s = 0.0
    for item in air.state if air else ():
        speed_m_s = _speed_after(item, speed_m_s)
    for index in order:
        item = items[index]
        wait_s = item.params[0] if item.command in _WAITS and 0 < item.params[0] < math.inf else 0.0
        has_place = item.frame in _GLOBAL_FRAMES and _is_a_place(item.lat, item.lon)
        # A navigation command that we do not know may well fly to its position.
        is_unknown = item.command <= _LAST_NAVIGATION and item.command not in _WAITS
        move = _MOVES.get(item.command, "leg" if has_place and is_unknown else None)
        if move is None:
            speed_m_s = _speed_after(item, speed_m_s)
            track[-1] = track[-1]._replace(wait_s=track[-1].wait_s + wait_s)
            continue
        lat, lon, height_m, above_sea = track[-1][:4]
        if move == "return":
            lat, lon = (lat, lon) if track[-1].is_down else (home.lat, home.lon)
        elif item.frame in _GLOBAL_FRAMES:
            if has_place:
                lat, lon = item.lat, item.lon
            # Altitude 0 means "keep the present height".
            has_height = item.command in _MOVES and item.alt and math.isfinite(item.alt)
            if has_height and move != "landing":
                height_m, above_sea = item.alt, item.frame == Frame.SEA_LEVEL
                if above_sea and elevation_m is not None:
                    height_m, above_sea = height_m - elevation_m, False
        track.append(TrackPoint(lat, lon, height_m, above_sea, move, index, speed_m_s, wait_s))
    return track


def _is_a_place(lat: float, lon: float) -> bool:
    """0,0 means "where the vehicle is"."""
    return bool(lat or lon) and abs(lat) <= 90 and abs(lon) <= 180


def _speed_after(item: MissionItem, speed_m_s: float) -> float:
    speed_type, asked_m_s, *_ = item.params
    if item.command != Command.CHANGE_SPEED or speed_type in _VERTICAL_SPEED_TYPES:
        return speed_m_s
    if asked_m_s == _DEFAULT_SPEED:
        return 0.0
    return asked_m_s if 0 < asked_m_s < math.inf else speed_m_s


def _run_order(items: Sequence[MissionItem]) -> Iterator[int]:
    """A jump's count is never reset in flight, so an inner loop repeats only the first time."""
    taken = [0] * len(items)
    index = 0
    for _ in range(len(items) + _MOST_ITEMS_RUN):
        if not 0 <= index < len(items):
            return
        yield index
        command, (target, count, *_) = items[index].command, items[index].params
        if command == Command.LOITER_UNLIMITED:
            return
        is_jump = command in (Command.JUMP, Command.DO_JUMP_TAG)
        if not (is_jump and (count < 0 or taken[index] + 1 <= count)):
            index += 1
            continue
        if command == Command.DO_JUMP_TAG:
            tags = [(item.command, item.params[0]) for item in items]
            tag = (Command.JUMP_TAG, target)
            target = tags.index(tag) if tag in tags else -1
        if not math.isfinite(target) or (count < 0 and target <= index):
            return
        taken[index] += 1
        index = int(target)
