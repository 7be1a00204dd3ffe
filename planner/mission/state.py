"""Lasting state: the commands that stay in force after their item, and how to restore them.

A state holds the latest command of each setting, oldest first. A setting that is off is absent.
Which value of a servo or relay is off only the whole mission tells: see `without_idle_outputs`.
"""

from collections.abc import Iterable
from enum import Enum, auto

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from planner.mission.model import LastingState, Mission
from planner.mission.outputs import SWITCHED, channel_of, value_of

_MOUNT_CONFIGURE = 204
_SPRAYER = 216
_CAMERA_ZOOM = 531
_CAMERA_FOCUS = 532
_DEFAULT_SPEED = -2.0


class Setting(Enum):
    SPEED = auto()
    CLIMB_RATE = auto()
    DESCENT_RATE = auto()
    REGION_OF_INTEREST = auto()
    GIMBAL_MODE = auto()
    GIMBAL = auto()
    CAMERA_MODE = auto()
    ZOOM = auto()
    FOCUS = auto()
    TRIGGER_DISTANCE = auto()
    TRIGGER_INTERVAL = auto()
    PHOTO_SERIES = auto()
    VIDEO = auto()
    SPRAYER = auto()
    OUTPUT = auto()


# While one of these is on, the legs themselves are the job.
WORKING = frozenset(
    {
        Setting.TRIGGER_DISTANCE,
        Setting.TRIGGER_INTERVAL,
        Setting.PHOTO_SERIES,
        Setting.VIDEO,
        Setting.SPRAYER,
        Setting.OUTPUT,
    }
)
# The rest have no command that both autopilots read as "back to how it was".
CANCELLABLE = WORKING | {Setting.REGION_OF_INTEREST}

_SETTINGS: dict[int, Setting] = {
    Command.SET_ROI: Setting.REGION_OF_INTEREST,
    Command.SET_ROI_LOCATION: Setting.REGION_OF_INTEREST,
    Command.SET_ROI_WAYPOINT_OFFSET: Setting.REGION_OF_INTEREST,
    Command.SET_ROI_NONE: Setting.REGION_OF_INTEREST,
    _MOUNT_CONFIGURE: Setting.GIMBAL_MODE,
    Command.MOUNT_CONTROL: Setting.GIMBAL,
    Command.GIMBAL_PITCH_YAW: Setting.GIMBAL,
    Command.SET_CAMERA_MODE: Setting.CAMERA_MODE,
    _CAMERA_ZOOM: Setting.ZOOM,
    _CAMERA_FOCUS: Setting.FOCUS,
    Command.SET_TRIGGER_DISTANCE: Setting.TRIGGER_DISTANCE,
    Command.SET_TRIGGER_INTERVAL: Setting.TRIGGER_INTERVAL,
    Command.IMAGE_STOP_CAPTURE: Setting.PHOTO_SERIES,
    Command.VIDEO_START_CAPTURE: Setting.VIDEO,
    Command.VIDEO_STOP_CAPTURE: Setting.VIDEO,
    _SPRAYER: Setting.SPRAYER,
    **dict.fromkeys(SWITCHED, Setting.OUTPUT),
}
_SETTERS = frozenset({*_SETTINGS, Command.CHANGE_SPEED, Command.IMAGE_START_CAPTURE})
# The command that ends each one. Those not listed are ended by themselves, with zeros.
_ENDED_BY: dict[int, int] = {
    Command.SET_ROI_LOCATION: Command.SET_ROI_NONE,
    Command.SET_ROI_WAYPOINT_OFFSET: Command.SET_ROI_NONE,
    Command.IMAGE_START_CAPTURE: Command.IMAGE_STOP_CAPTURE,
    Command.VIDEO_START_CAPTURE: Command.VIDEO_STOP_CAPTURE,
}


def setting_of(item: MissionItem) -> Setting | None:
    """The setting that the item changes, if it changes one."""
    if item.command not in _SETTERS:
        return None
    first, second, third, _ = item.params
    if item.command == Command.CHANGE_SPEED:
        if not (second > 0 or second == _DEFAULT_SPEED):
            return None
        return {2.0: Setting.CLIMB_RATE, 3.0: Setting.DESCENT_RATE}.get(first, Setting.SPEED)
    if item.command == Command.IMAGE_START_CAPTURE:
        return Setting.PHOTO_SERIES if third == 0 and second > 0 else None
    return _SETTINGS.get(item.command)


def _switches_off(item: MissionItem) -> bool:
    if item.command == Command.SET_ROI:
        return not (item.params[0] > 0 or abs(item.lat) > 0 or abs(item.lon) > 0)
    if item.command in (Command.SET_TRIGGER_DISTANCE, Command.SET_TRIGGER_INTERVAL, _SPRAYER):
        return not item.params[0] > 0
    return item.command in _ENDED_BY.values()


def _replaces(new: MissionItem, old: MissionItem) -> bool:
    if setting_of(new) is not setting_of(old):
        return False
    if new.command in SWITCHED:
        return channel_of(new) == channel_of(old)
    # A plane holds an airspeed and a ground speed at once; a copter flies the later of the two.
    return new.command != Command.CHANGE_SPEED or (new.params[0] == 0) == (old.params[0] == 0)


def state_after(items: Iterable[MissionItem], state: LastingState = ()) -> LastingState:
    """What is in force once `items` have run in order, starting from `state`."""
    for item in items:
        if item.command in _SETTERS and setting_of(item):
            state = tuple(old for old in state if not _replaces(item, old))
            if not _switches_off(item):
                state += (item,)
    return state


def without_idle_outputs(state: LastingState, outputs_off: Iterable[MissionItem]) -> LastingState:
    """The state with only those servos and relays that make spans, and are on."""
    if not any(item.command in SWITCHED for item in state):
        return state
    off = {channel_of(item): value_of(item) for item in outputs_off}
    return tuple(
        item
        for item in state
        if item.command not in SWITCHED or off.get(channel_of(item)) not in (None, value_of(item))
    )


def is_working(state: LastingState) -> bool:
    """Whether a leg flown in this state is itself the job, as when the camera is triggering."""
    return bool(settings_in(state) & WORKING)


def settings_in(items: Iterable[MissionItem]) -> set[Setting]:
    return {setting for item in items if (setting := setting_of(item))}


def only(state: LastingState, setting: Setting) -> LastingState:
    return tuple(item for item in state if setting_of(item) is setting)


def speed_m_s(state: LastingState) -> float | None:
    """The horizontal speed in force, or None for the vehicle's own."""
    speeds = only(state, Setting.SPEED)
    return speeds[-1].params[1] if speeds and speeds[-1].params[1] > 0 else None


def transit_state(mission: Mission) -> LastingState:
    """The state for legs that nobody drew: the mission's opening speed, and nothing else."""
    return only(state_after(mission.prefix), Setting.SPEED)


def same_state(one: LastingState, other: LastingState) -> bool:
    return one is other or not any(_differs(one, other, s) for s in settings_in(one + other))


def _differs(one: LastingState, other: LastingState, setting: Setting) -> bool:
    return [*map(_meaning, only(one, setting))] != [*map(_meaning, only(other, setting))]


def _meaning(item: MissionItem) -> tuple[float | None, ...]:
    numbers = (item.command, *item.params, item.lat, item.lon, item.alt)
    return tuple(number if number == number else None for number in numbers)


def restore(
    state: LastingState,
    wanted: LastingState,
    cruise_m_s: float | None = None,
    outputs_off: Iterable[MissionItem] = (),
) -> tuple[MissionItem, ...]:
    """The commands that turn `state` into `wanted`: cancellations first, then settings.

    Of the servos and relays, only those of `outputs_off` are touched.
    """
    if state is wanted:
        return ()
    kept = settings_in(wanted)
    changed = {s for s in settings_in(state) | kept if _differs(state, wanted, s)}
    changed.discard(Setting.OUTPUT)
    dropped = {setting_of(item): item for item in state if setting_of(item) in changed - kept}
    cancellations = (_cancellation(item, cruise_m_s) for item in dropped.values())
    settings = [item for item in wanted if setting_of(item) in changed]
    for off in outputs_off:
        now, then = (
            next((item for item in each if _replaces(off, item)), off) for each in (state, wanted)
        )
        if value_of(now) != value_of(then):
            settings.append(then)
    return (*filter(None, cancellations), *(replace(item, origin=None) for item in settings))


def _cancellation(item: MissionItem, cruise_m_s: float | None) -> MissionItem | None:
    setting = setting_of(item)
    if setting is Setting.SPEED:
        speed = cruise_m_s or _DEFAULT_SPEED
        return MissionItem(Command.CHANGE_SPEED, params=(item.params[0], speed, -1.0, 0.0))
    if setting in CANCELLABLE:
        return MissionItem(_ENDED_BY.get(item.command, item.command))
    return None
