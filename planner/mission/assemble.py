"""Stops to mission items: the inverse of `parse`, for any order, subset and detours."""

import math
from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.mission import commands
from planner.mission.model import Home, LastingState, Mission, Position, Step, Stop
from planner.mission.state import restore, state_after, transit_state

# PX4 needs frame NONE and zeros here, and ArduPilot refuses NaN.
WAY_HOME = (MissionItem(Command.RETURN_TO_LAUNCH),)
# A yaw of 0 would make PX4 face north; NaN leaves it free, and ArduPilot accepts it.
_FREE_YAW = math.nan
# ArduCopter cuts an altitude to centimetres, and reads 0 as "keep the present height".
NEAR_ZERO_M = 0.05


class Assembly(Struct, frozen=True):
    """Items, and for each the id of its step, or None.

    `lost_jumps` names the barriers with a jump whose target is not among the items. Such a jump is
    aimed at the next item that is, or left out if that would be the jump itself.
    """

    items: tuple[MissionItem, ...]
    owners: tuple[str | None, ...]
    lost_jumps: tuple[str, ...] = ()


def take_off(home: Home, alt_m: float, *, vtol: bool = False) -> tuple[MissionItem, ...]:
    command = Command.VTOL_TAKEOFF if vtol else Command.TAKEOFF
    params = (0.0, 0.0, 0.0, _FREE_YAW)
    return (MissionItem(command, Frame.HOME, params, home.lat, home.lon, alt_m),)


def landing(lat: float, lon: float, *, vtol: bool = False) -> tuple[MissionItem, ...]:
    """Both autopilots fly there at the height that they have, and then come straight down."""
    command = Command.VTOL_LAND if vtol else Command.LAND
    return (MissionItem(command, Frame.HOME, (0.0, 0.0, 0.0, _FREE_YAW), lat, lon, 0.0),)


def waypoint(lat: float, lon: float, alt: float, frame: int, hold_s: float = 0.0) -> MissionItem:
    return MissionItem(Command.WAYPOINT, frame, (hold_s, 0.0, 0.0, _FREE_YAW), lat, lon, alt)


def assemble(
    mission: Mission,
    steps: Iterable[Step],
    *,
    prefix: Sequence[MissionItem] | None = None,
    suffix: Sequence[MissionItem] | None = None,
    state: LastingState = (),
    detours: Iterable[Sequence[Position]] = (),
    cruise_m_s: float | None = None,
    guesses_elevation: bool = False,
    detour_frame: int | None = None,
) -> Assembly:
    """Build the items that fly `steps` in the order given, each in the state that it had.

    `prefix` and `suffix` replace the mission's own; a drone in the air has the prefix `()` and a
    `state` already in force. `detours` holds the points to fly through before each step in turn,
    and then before the suffix. `cruise_m_s` is the speed to go back to where the mission set none:
    ArduCopter has no command for "the default". If home's elevation is a guess, no item depends on
    it. A stop whose id is empty is only a point on the way, and owns no item. Detours are in
    `detour_frame`, or else in that of the stop that they lead to.
    """
    ways = iter(detours)
    builder = _Builder(mission, state, cruise_m_s, guesses_elevation, detour_frame)
    if prefix is None:
        builder.add(mission.prefix, seq=0)
    else:
        builder.add(prefix)
    transit = transit_state(mission)
    for step in steps:
        builder.restore(step.state if step.items or step.state else transit)
        if isinstance(step, Stop):
            builder.add_stop(step, next(ways, ()))
        else:
            builder.add_detour(next(ways, ()))
            builder.add(builder.anchored(step.items, step.path), step.id, step.seq)
    builder.restore(mission.suffix_state if suffix is None else transit)
    builder.add_detour(next(ways, ()))
    if suffix is None:
        builder.add(builder.anchored(mission.suffix, mission.suffix_path), seq=mission.suffix_seq)
    else:
        builder.add(suffix)
    rows, lost_jumps = _aim_jumps(builder.rows, mission)
    return Assembly(tuple(row.item for row in rows), tuple(row.owner for row in rows), lost_jumps)


class _Row(Struct):
    item: MissionItem
    owner: str | None
    seq: int | None


class _Builder:
    """Appends items, and follows the state, place and altitude that they leave the vehicle in."""

    def __init__(
        self,
        mission: Mission,
        state: LastingState,
        cruise_m_s: float | None,
        guesses_elevation: bool,
        detour_frame: int | None,
    ) -> None:
        self.rows: list[_Row] = []
        home, self._outputs_off = mission.home, mission.outputs_off
        self._elevation_m = home.elevation_m if home else None
        self._guesses_elevation = guesses_elevation
        self._detour_frame = detour_frame
        self._state = state
        self._cruise_m_s = cruise_m_s
        self._altitude: tuple[float, int] | None = None
        self._place = (home.lat, home.lon) if home else None

    def add(
        self, items: Sequence[MissionItem], owner: str | None = None, seq: int | None = None
    ) -> None:
        for offset, item in enumerate(items):
            self.rows.append(_Row(item, owner, None if seq is None else seq + offset))
            self._altitude = commands.altitude_after(item, self._altitude)
            if commands.has_position(item):
                self._place = item.lat, item.lon
        self._state = state_after(items, self._state)

    def restore(self, wanted: LastingState) -> None:
        if wanted is not self._state:
            self.add(restore(self._state, wanted, self._cruise_m_s, self._outputs_off))
            self._state = wanted

    def add_detour(self, points: Sequence[Position], stop: Stop | None = None) -> None:
        """Fly through `points`, which lead to `stop` or else to a barrier or the ending."""
        if not points:
            return
        present = self._altitude[1] if self._altitude else Frame.HOME
        frame = stop.frame if stop else present
        if self._detour_frame is not None:
            frame = self._detour_frame
        elif stop and not self._comparable(frame, present):
            # No slope can be drawn between the two frames. A climb on the spot stays in the old
            # one, and the rest is level with the far end.
            if (points[0].lat, points[0].lon) == self._place:
                self.add([self._waypoint(points[0], present)])
                points = points[1:]
            if points and (points[-1].lat, points[-1].lon) == (stop.lat, stop.lon):
                points = [replace(point, alt=points[-1].alt) for point in points]
            else:
                self.add([waypoint(point.lat, point.lon, stop.alt, frame) for point in points])
                return
        self.add([self._waypoint(point, frame) for point in points])

    def _waypoint(self, point: Position, frame: int) -> MissionItem:
        alt = point.alt + (self._elevation_m or 0.0) * (frame == Frame.SEA_LEVEL)
        return waypoint(point.lat, point.lon, alt if abs(alt) > NEAR_ZERO_M else NEAR_ZERO_M, frame)

    def add_stop(self, stop: Stop, detour: Sequence[Position]) -> None:
        self.add_detour(detour, stop)
        plain = waypoint(stop.lat, stop.lon, stop.alt, stop.frame, stop.hold_s)
        if not stop.items:
            # A re-plan in flight builds hundreds of these, so skip what `add` would look for.
            self.rows.append(_Row(plain, stop.id or None, None))
            self._altitude, self._place = (stop.alt, stop.frame), (stop.lat, stop.lon)
            return
        first = self._moved(stop)
        self.add([first, *commands.actions_of(stop)], stop.id, stop.seq)
        if commands.hold_s(first) != stop.hold_s:
            self.add([plain], stop.id)  # Its command has no parameter for a hold.

    def _comparable(self, frame: int, other: int) -> bool:
        """Whether heights in the two frames can be told from each other."""
        if frame == other or Frame.TERRAIN in (frame, other):
            return frame == other
        return self._elevation_m is not None and not self._guesses_elevation

    def _moved(self, stop: Stop) -> MissionItem:
        """The stop's first item, changed only as far as the stop now differs from it."""
        item = stop.items[0]
        if (item.lat, item.lon) != (stop.lat, stop.lon):
            item = replace(item, lat=stop.lat, lon=stop.lon)
        altitude = commands.altitude_after(item, self._altitude) or (0.0, item.frame)
        if altitude != (stop.alt, stop.frame):
            item = replace(item, alt=stop.alt, frame=stop.frame)
        if commands.hold_s(item) != stop.hold_s and item.command in commands.HOLDING:
            item = replace(item, params=(stop.hold_s, *item.params[1:]))
        return item

    def anchored(
        self, items: tuple[MissionItem, ...], path: Sequence[Position]
    ) -> Sequence[MissionItem]:
        """Give a "land here" its drawn place, if the vehicle now comes from somewhere else."""
        if path and self._place != (path[0].lat, path[0].lon):
            return commands.anchored(items, path[0].lat, path[0].lon)
        return items


def _aim_jumps(rows: list[_Row], mission: Mission) -> tuple[list[_Row], tuple[str, ...]]:
    """Point each drawn jump at the item that it was drawn to, and name those that lost theirs."""
    if not any(row.item.command in commands.JUMPS_BY_INDEX for row in rows):
        return rows, ()
    # As drawn: the steps that have been flown or removed since are no longer in the mission.
    drawn_count = max(len(mission.items), (mission.suffix_seq or 0) + len(mission.suffix))
    present = {row.seq for row in rows}
    targets = {
        row.seq: target
        for row in rows
        if row.seq is not None
        and (target := commands.jump_target(row.item)) is not None
        and 0 <= target < drawn_count
    }
    lost = {seq for seq, target in targets.items() if target not in present}
    lost_jumps = {row.owner or "ending": None for row in rows if row.seq in lost}
    for seq in lost:
        later = (row.seq for row in rows if row.seq is not None and row.seq > targets[seq])
        targets[seq] = next(later, seq)
    void = {seq for seq in lost if targets[seq] == seq}
    kept: list[_Row] = []
    index_of = {}
    for row in rows:
        index_of[row.seq] = len(kept)
        if row.seq not in void:
            kept.append(row)
    for row in kept:
        if row.seq in targets:
            index = min(index_of[targets[row.seq]], len(kept) - 1)
            if index != commands.jump_target(row.item):
                row.item = commands.aimed_at(row.item, index)
    return kept, tuple(lost_jumps)
