"""Waypoints as DJI's and Litchi's apps know them, and their translation into mission items.

Such a waypoint carries its own actions and the settings of the leg that leaves it. The items are
what the planner and an autopilot see; the same apps' writers go back to the waypoints as read.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.missions.items import drawn_document
from planner.mission.model import Home, Stop

_MAVLINK_TARGETING = 2.0
# Actions whose effect lasts until the next of the same kind.
_LASTING = ("tilt", "zoom", "folder")


class CameraAction(NamedTuple):
    """`kind` is wait, photo, start video, stop video, turn or tilt, or else the app's own word.

    `value` is in seconds or degrees. `record` is the action in the file that it came from.
    """

    kind: str
    value: float = 0.0
    record: Any = None


class CameraWaypoint(Struct):
    """`origin` is the index among the waypoints as read, and None for one that we added.

    `pitch_deg` is reached on arrival. The speed, the point of interest and the photo intervals
    hold on the leg that leaves, and `tied` says that this leg must lead to the same waypoint.
    """

    lat: float
    lon: float
    alt: float
    frame: int = Frame.HOME
    origin: int | None = None
    speed_m_s: float | None = None
    heading_deg: float | None = None
    pitch_deg: float | None = None
    point_of_interest: tuple[float, float, float] | None = None
    photo_every_s: float = 0.0
    photo_every_m: float = 0.0
    actions: list[CameraAction] = field(default_factory=list)
    tied: bool = False


class CameraMission(Struct, frozen=True):
    """A document's source. `untranslated` names what the file holds and the waypoints do not."""

    waypoints: list[CameraWaypoint]
    untranslated: tuple[str, ...]


def camera_document(
    source: CameraMission,
    home: Home | None,
    options: ReadOptions,
    ending: Sequence[MissionItem],
    lowest_takeoff_m: float = 0.0,
) -> Document:
    """The mission that takes off to the first waypoint's height, as both apps do."""
    waypoints = source.waypoints
    limits.require_at_most(len(waypoints), limits.POINTS, "points")
    first = waypoints[0]
    pad = options.home or home or first
    takeoff_m = first.alt if first.frame == Frame.SEA_LEVEL else max(first.alt, lowest_takeoff_m, 2)
    params = (0.0, 0.0, 0.0, math.nan)
    items = [MissionItem(Command.TAKEOFF, first.frame, params, pad.lat, pad.lon, takeoff_m)]
    # A setting that is in force from the start can be restored before any stop, which leaves all
    # of them free to move.
    before = CameraWaypoint(0.0, 0.0, 0.0, speed_m_s=first.speed_m_s)
    if any(waypoint.speed_m_s for waypoint in waypoints):
        items.append(_speed(first.speed_m_s))
    if any(_pitches(waypoint) for waypoint in waypoints):
        items.append(_tilt(first.pitch_deg or 0.0))
    runs: list[range] = []
    filming = False
    for waypoint in waypoints:
        start = len(items)
        items += (*_at(waypoint), *_leaving(before, waypoint))
        if before.tied or filming or before.photo_every_s or before.photo_every_m:
            start = runs.pop().start
        runs.append(range(start, len(items)))
        for action in waypoint.actions:
            filming = action.kind == "start video" or (filming and action.kind != "stop video")
        before = waypoint
    items += _leaving(before, CameraWaypoint(0.0, 0.0, 0.0, speed_m_s=before.speed_m_s))
    document = drawn_document([*items, *ending], home, options, runs)
    steps = tuple(
        replace(step, reason="camera span") if isinstance(step, Stop) and step.block else step
        for step in document.mission.steps
    )
    return replace(document, mission=replace(document.mission, steps=steps), source=source)


def _pitches(waypoint: CameraWaypoint) -> bool:
    return waypoint.pitch_deg is not None or any(it.kind == "tilt" for it in waypoint.actions)


def _speed(speed_m_s: float | None) -> MissionItem:
    return MissionItem(Command.CHANGE_SPEED, params=(1.0, speed_m_s or -2.0, -1.0, 0.0))


def _tilt(pitch_deg: float) -> MissionItem:
    params = (pitch_deg, 0.0, 0.0, 0.0)
    return MissionItem(Command.MOUNT_CONTROL, params=params, alt=_MAVLINK_TARGETING)


def _at(waypoint: CameraWaypoint) -> Iterator[MissionItem]:
    """The waypoint and its actions. Only commands that both autopilots know are used."""
    heading_deg, hold_s, actions = waypoint.heading_deg, 0.0, list(waypoint.actions)
    for kind, value, _ in actions:
        if kind == "photo":
            break
        heading_deg = value if kind == "turn" else heading_deg
    while actions and actions[0].kind == "wait":
        hold_s += actions.pop(0).value
    params = (hold_s, 0.0, 0.0, math.nan if heading_deg is None else heading_deg % 360)
    place = waypoint.lat, waypoint.lon, waypoint.alt
    yield MissionItem(Command.WAYPOINT, waypoint.frame, params, *place, origin=waypoint.origin)
    if waypoint.pitch_deg is not None:
        yield _tilt(waypoint.pitch_deg)
    for kind, value, _ in actions:
        if kind == "tilt":
            yield _tilt(value)
        elif kind == "wait":
            yield MissionItem(Command.NAV_DELAY, params=(value, -1.0, -1.0, -1.0))
        elif kind == "photo":
            yield MissionItem(Command.IMAGE_START_CAPTURE, params=(0.0, 0.0, 1.0, 0.0))
        elif kind == "start video":
            yield MissionItem(Command.VIDEO_START_CAPTURE)
        elif kind == "stop video":
            yield MissionItem(Command.VIDEO_STOP_CAPTURE)


def _leaving(before: CameraWaypoint, waypoint: CameraWaypoint) -> Iterator[MissionItem]:
    """The commands that change the settings of one leg into those of the next."""
    if waypoint.speed_m_s != before.speed_m_s:
        yield _speed(waypoint.speed_m_s)
    if waypoint.point_of_interest != before.point_of_interest:
        if waypoint.point_of_interest is None:
            yield MissionItem(Command.SET_ROI_NONE)
        else:
            zeros = (0.0, 0.0, 0.0, 0.0)
            yield MissionItem(
                Command.SET_ROI_LOCATION, Frame.HOME, zeros, *waypoint.point_of_interest
            )
    if waypoint.photo_every_m != before.photo_every_m:
        yield MissionItem(Command.SET_TRIGGER_DISTANCE, params=(waypoint.photo_every_m, 0, 0, 0))
    if waypoint.photo_every_s != before.photo_every_s:
        command = (
            Command.IMAGE_START_CAPTURE if waypoint.photo_every_s else Command.IMAGE_STOP_CAPTURE
        )
        yield MissionItem(command, params=(0.0, waypoint.photo_every_s, 0.0, 0.0))


def settings_to_repeat(
    drawn: Sequence[CameraWaypoint], flown: Iterable[CameraWaypoint]
) -> list[list[CameraAction]]:
    """For each flown waypoint, the lasting actions to run first so that its photos are as drawn.

    A photo may rely on a tilt or a zoom from an earlier waypoint, which a re-order has moved.
    """
    level = {"tilt": CameraAction("tilt")}
    in_force, relied_on = dict(level), []
    for waypoint in drawn:
        relied_on.append(_relied_on(waypoint, in_force))
        in_force |= _settings(waypoint)
    in_force, repeats = dict(level), []
    for waypoint in flown:
        wanted = [] if waypoint.origin is None else relied_on[waypoint.origin]
        repeats.append([it for it in wanted if in_force.get(it.kind, ())[:2] != it[:2]])
        in_force |= {action.kind: action for action in repeats[-1]} | _settings(waypoint)
    return repeats


def _settings(waypoint: CameraWaypoint) -> dict[str, CameraAction]:
    arrival = [] if waypoint.pitch_deg is None else [CameraAction("tilt", waypoint.pitch_deg)]
    return {it.kind: it for it in (*arrival, *waypoint.actions) if it.kind in _LASTING}


def _relied_on(waypoint: CameraWaypoint, in_force: dict[str, CameraAction]) -> list[CameraAction]:
    own = set() if waypoint.pitch_deg is None else {"tilt"}
    for action in waypoint.actions:
        if action.kind in ("photo", "start video"):
            break
        own.add(action.kind)
    else:
        if not (waypoint.photo_every_s or waypoint.photo_every_m):
            return []
    return [action for kind, action in in_force.items() if kind not in own]
