"""The mission items that carry out a stop's actions, for one firmware and one airframe.

Both autopilots run a DO item as they begin the navigation item behind it. So a vehicle that hovers
comes to rest first, and each action is followed by a pause that keeps it in place meanwhile.
"""

import math
from collections.abc import Iterator

from msgspec.structs import replace

from mavlink_bridge.firmware.profile import Firmware
from mavlink_bridge.items import Command, MissionItem
from planner.actions import Action
from planner.mission.assemble import waypoint
from planner.mission.model import Stop

_SETTLE_S = 2.0
_PAYLOAD_S = 2.0
_SHUTTER_S = 1.0
_TILT_S = 2.0
# Half a turn at ArduCopter's default of 60 degrees a second, with its start and its end.
_TURN_S = 5.0
# The default of ArduPilot's WINCH_RATE_MAX. A mission cannot wait for the line itself.
_WINCH_M_S = 1.0
# PX4 would start its hold up to 10 m short of the stop.
_RADIUS_M = 2.0
_ONLY_DEVICE, _BY_LENGTH, _MAVLINK_TARGETING = 1.0, 1.0, 2.0


def why_impossible(action: Action, firmware: Firmware, *, hovers: bool) -> str | None:
    """Why this vehicle cannot carry an action out, naming the action."""
    if not hovers and action.do in ("grab", "winch"):
        return f"the action {action.do} needs an aircraft that can hover"
    if not hovers and action.heading_deg is not None:
        return "the action photo with a heading_deg needs an aircraft that can hover"
    why = firmware.unusable_commands.get(_command(action).command)
    return why and f"{firmware.title} cannot do the action {action.do}: {why}"


def with_action_items(stop: Stop, firmware: Firmware, *, hovers: bool, wait_s: float = 0.0) -> Stop:
    """The stop as it is flown: it waits `wait_s` for its window, holds, and then acts.

    A drawn stop keeps its own items.
    """
    if stop.items:
        return replace(stop, hold_s=stop.hold_s + wait_s)
    first = waypoint(stop.lat, stop.lon, stop.alt, stop.frame)
    hold_s, actions = stop.hold_s + wait_s, stop.actions or ()
    if not hovers:
        # A wing flies through a waypoint whatever its hold, and can wait only by circling.
        if wait_s:
            first = replace(first, command=Command.LOITER_TIME, params=(hold_s, 0.0, 0.0, 0.0))
        passing = (item for action in actions for item in (*_tilt(action), _command(action)))
        return replace(stop, hold_s=hold_s, items=(first, *passing))
    if not actions:
        return replace(stop, hold_s=hold_s)
    hold_s = max(stop.hold_s, _SETTLE_S) + wait_s
    first = _holding(first, hold_s, actions[0].heading_deg)
    return replace(stop, hold_s=hold_s, items=(first, *_hovering(first, actions, firmware)))


def _hovering(
    at: MissionItem, actions: tuple[Action, ...], firmware: Firmware
) -> Iterator[MissionItem]:
    """No drone leaves with its line out."""
    if (line_m := sum(action.length_m or 0.0 for action in actions)) > 0:
        actions += (Action("winch", length_m=-line_m),)
    last_payload = max((n for n, a in enumerate(actions, 1) if a.do != "photo"), default=0)
    for number, action in enumerate(actions, 1):
        if action.do == "photo":
            yield from _aiming(at, action, firmware, faces_it=number == 1)
        yield _command(action)
        pause_s = math.ceil(abs(action.length_m or 0.0) / _WINCH_M_S) + _PAYLOAD_S
        if action.do == "photo":
            yield _pause(_SHUTTER_S)
        else:
            # A stop counts as visited with its last waypoint, which must not precede a release.
            yield _holding(at, pause_s) if number == last_payload else _pause(pause_s)


def _aiming(
    at: MissionItem, photo: Action, firmware: Firmware, *, faces_it: bool
) -> Iterator[MissionItem]:
    """A firmware with no command to turn takes its heading from a waypoint.

    Then it `faces_it` already, for a stop's first action.
    """
    yield from _tilt(photo)
    if photo.heading_deg is not None and Command.CONDITION_YAW in firmware.commands:
        yield MissionItem(Command.CONDITION_YAW, params=(photo.heading_deg % 360, 0.0, 0.0, 0.0))
        yield _pause(_TURN_S)
    elif photo.heading_deg is not None and not faces_it:
        yield _holding(at, _TURN_S, photo.heading_deg)
    elif photo.pitch_deg is not None:
        yield _pause(_TILT_S)


def _command(action: Action) -> MissionItem:
    match action.do:
        case "release" | "grab":
            grabs = float(action.do == "grab")
            return MissionItem(Command.GRIPPER, params=(_ONLY_DEVICE, grabs, 0.0, 0.0))
        case "winch":
            length_m = float(action.length_m or 0)
            return MissionItem(Command.WINCH, params=(_ONLY_DEVICE, _BY_LENGTH, length_m, 0.0))
        case "servo":
            channel, pwm = float(action.channel or 0), float(action.pwm or 0)
            return MissionItem(Command.SET_SERVO, params=(channel, pwm, 0.0, 0.0))
        case "photo":
            return MissionItem(Command.IMAGE_START_CAPTURE, params=(0.0, 0.0, 1.0, 0.0))


def _tilt(action: Action) -> Iterator[MissionItem]:
    """PX4 takes control of the gimbal for this older command, and not for its successor."""
    if action.pitch_deg is not None:
        params = (float(action.pitch_deg), 0.0, 0.0, 0.0)
        yield MissionItem(Command.MOUNT_CONTROL, params=params, alt=_MAVLINK_TARGETING)


def _holding(at: MissionItem, hold_s: float, heading_deg: float | None = None) -> MissionItem:
    yaw_deg = math.nan if heading_deg is None else heading_deg % 360.0
    return replace(at, params=(hold_s, _RADIUS_M, 0.0, yaw_deg))


def _pause(seconds: float) -> MissionItem:
    return MissionItem(Command.NAV_DELAY, params=(seconds, -1.0, -1.0, -1.0))
