"""A flight's mission items as the waypoints that DJI's and Litchi's apps fly."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import is_navigation
from mavlink_bridge.path import Manoeuvre, PathPoint, resolve_path
from planner.costs.geometry.geodesy import distance_m
from planner.errors import InputError
from planner.formats.document import Document
from planner.formats.missions.camera_waypoints import CameraAction, CameraMission, CameraWaypoint
from planner.formats.missions.items import command_names, lost_in_mission
from planner.formats.text import listed

_DIGICAM_CONTROL = 203
# Both apps refuse waypoints that are closer together than about this.
_SAME_PLACE_M = 0.6
# Commands that shape the path, and so need no action of their own.
_IN_THE_PATH = frozenset(
    {Command.WAYPOINT, Command.LOITER_TIME, Command.NAV_DELAY, Command.CHANGE_SPEED}
    | {Command.TAKEOFF, Command.LAND, Command.RETURN_TO_LAUNCH, Command.LAND_START}
    | {Command.JUMP, Command.JUMP_TAG, Command.DO_JUMP_TAG}
)


class CameraFlight(Struct, frozen=True):
    """Heights are above home, or above the ground in that frame. `ending` is how it comes down."""

    waypoints: list[CameraWaypoint]
    takeoff_m: float
    ending: Manoeuvre | None
    warnings: list[str]


def camera_flight(items: Sequence[MissionItem], document: Document, app: str) -> CameraFlight:
    """A waypoint that came from such an app is as it was read. Jumps are written out."""
    home, source = document.mission.home, document.source
    path = resolve_path(items, home)
    points = [point for point in path.points if point.manoeuvre is Manoeuvre.LEG]
    if not points:
        raise InputError(f"{app} needs at least one waypoint")
    last = max(k for k, point in enumerate(path.points) if point.manoeuvre is Manoeuvre.LEG)
    if any(
        point.manoeuvre is Manoeuvre.TOUCHDOWN and point.item_index >= 0
        for point in path.points[:last]
    ):
        raise InputError(f"the mission lands and flies on, which {app} cannot; split it there")
    drawn = source.waypoints if isinstance(source, CameraMission) else None
    translator = _Translator(items)
    waypoints: list[CameraWaypoint] = []
    for point, after in pairwise([*points, points[-1]]):
        item = items[point.item_index]
        waypoint = translator.waypoint(point, after.speed_m_s)
        if drawn and item.origin is not None:
            waypoints.append(replace(drawn[item.origin], alt=point.alt, frame=item.frame))
        elif not (waypoints and _gap_m(waypoints[-1], waypoint) < _SAME_PLACE_M):
            waypoints.append(waypoint)
        elif not drawn:
            earlier = waypoints.pop()
            heading_deg = earlier.heading_deg if earlier.actions else waypoint.heading_deg
            turn = (
                []
                if waypoint.heading_deg in (None, heading_deg)
                else [CameraAction("turn", waypoint.heading_deg or 0.0)]
            )
            actions = earlier.actions + turn + waypoint.actions
            waypoints.append(
                replace(waypoint, frame=earlier.frame, heading_deg=heading_deg, actions=actions)
            )
    warnings = [*lost_in_mission(document), *_slower(waypoints, points, items)]
    for waypoint in waypoints:
        waypoint.speed_m_s = waypoint.speed_m_s or document.cruise_m_s
    if translator.unknown and not drawn:
        warnings.append(
            f"{app} has no match for these commands: {command_names(translator.unknown)}"
        )
    if path.endless_from is not None:
        warnings.append(f"{app} cannot repeat or wait for ever: the mission is flown once")
    if document.zones or document.rally:
        warnings.append(f"{app} holds no fence or rally points, so they are left out")
    takeoff_m = next(
        (p.alt for p in path.points if p.manoeuvre is Manoeuvre.TAKEOFF), points[0].alt
    )
    ending = next((point.manoeuvre for point in path.points[last + 1 :]), None)
    return CameraFlight(waypoints, takeoff_m, ending, warnings)


def require_heights_above_home(flight: CameraFlight, document: Document, app: str) -> None:
    home = document.mission.home
    if (home is None or home.elevation_m is None) and any(
        waypoint.frame == Frame.SEA_LEVEL for waypoint in flight.waypoints
    ):
        raise InputError(
            f"the altitudes are above the sea and home's elevation is unknown, but {app} needs "
            "them above home; give --terrain, or write a .plan"
        )


def lost_from_other_app(document: Document) -> list[str]:
    source = document.source
    if isinstance(source, CameraMission) and source.untranslated:
        return [f"kept only in the input's own format: {listed(list(source.untranslated), 8)}"]
    return []


def _gap_m(one: CameraWaypoint, other: CameraWaypoint) -> float:
    return math.hypot(distance_m(one, other), one.alt - other.alt)


def _slower(
    waypoints: Sequence[CameraWaypoint], points: Sequence[PathPoint], items: Sequence[MissionItem]
) -> Iterator[str]:
    """The plan flies to each stop at the speed that led to it, and the apps at the last one's."""
    planned = {items[point.item_index].origin: point.speed_m_s for point in points}
    planned_s = flown_s = 0.0
    for start, end in pairwise(waypoints):
        if start.speed_m_s and (speed_m_s := planned.get(end.origin)) and end.origin is not None:
            planned_s += distance_m(start, end) / speed_m_s
            flown_s += distance_m(start, end) / start.speed_m_s
    if flown_s - planned_s > max(10.0, 0.05 * planned_s):
        yield (
            "each waypoint keeps its speed for the leg that now leaves it, so the flight takes "
            f"about {flown_s - planned_s:,.0f} s longer than planned"
        )


class _Translator:
    """Follows the commands after each waypoint. `unknown` collects those with no match."""

    def __init__(self, items: Sequence[MissionItem]) -> None:
        self.unknown: set[int] = set()
        self._items = items
        self._leg = CameraWaypoint(0.0, 0.0, 0.0)
        first = next(k for k, item in enumerate([*items, None]) if not item or _flies(item))
        # What is set before the first waypoint is done there.
        self._early = [action for item in items[:first] for action in self._actions(item)]

    def waypoint(self, point: PathPoint, speed_m_s: float) -> CameraWaypoint:
        item = self._items[point.item_index]
        self.unknown |= {item.command} - _IN_THE_PATH
        actions, self._early = self._early, []
        if point.hold_s:
            actions.append(CameraAction("wait", point.hold_s))
        following = map(self._items.__getitem__, range(point.item_index + 1, len(self._items)))
        for command in takewhile(lambda it: not is_navigation(it), following):
            actions += self._actions(command)
        # Ground stations write a yaw of 0 where they mean none.
        yaw = item.params[3] if item.command == Command.WAYPOINT else math.nan
        return replace(
            self._leg,
            lat=point.lat,
            lon=point.lon,
            alt=point.alt,
            frame=item.frame,
            speed_m_s=speed_m_s or None,
            heading_deg=yaw if 0 < abs(yaw) <= 360 else None,
            actions=actions,
        )

    def _actions(self, item: MissionItem) -> Iterator[CameraAction]:
        one, two, three, four = (value if math.isfinite(value) else 0.0 for value in item.params)
        match item.command:
            case Command.MOUNT_CONTROL | Command.GIMBAL_PITCH_YAW:
                yield CameraAction("tilt", one)
            case Command.CONDITION_YAW if not four:
                yield CameraAction("turn", one)
            case Command.CONDITION_DELAY if one > 0:
                yield CameraAction("wait", one)
            case Command.IMAGE_START_CAPTURE if three == 0 and two > 0:
                self._leg.photo_every_s = two
            case Command.IMAGE_START_CAPTURE:
                yield from [CameraAction("photo")] * int(min(max(three, 1), 100))
            case Command.IMAGE_STOP_CAPTURE:
                self._leg.photo_every_s = 0.0
            case Command.SET_TRIGGER_INTERVAL:
                self._leg.photo_every_s = max(one, 0.0) / 1000
            case Command.SET_TRIGGER_DISTANCE:
                self._leg.photo_every_m = max(one, 0.0)
            case Command.VIDEO_START_CAPTURE:
                yield CameraAction("start video")
            case Command.VIDEO_STOP_CAPTURE:
                yield CameraAction("stop video")
            case Command.SET_ROI_LOCATION | Command.SET_ROI | Command.SET_ROI_NONE:
                aimed = item.command != Command.SET_ROI_NONE and (item.lat or item.lon)
                height_m = item.alt if item.frame == Frame.HOME else 0.0
                self._leg.point_of_interest = (item.lat, item.lon, height_m) if aimed else None
            case command if command == _DIGICAM_CONTROL:
                yield CameraAction("photo")
            case command if command not in _IN_THE_PATH:
                self.unknown.add(command)


def _flies(item: MissionItem) -> bool:
    return is_navigation(item) and item.command != Command.TAKEOFF
