"""When may a mission be written? Each guard returns None, or the reason why not."""

import math

from mavlink_bridge.geometry import distance_m
from mavlink_bridge.items import Command
from mavlink_bridge.lists import ENDINGS, TAKEOFFS, has_position, last_navigation, next_navigation
from mavlink_bridge.path import Manoeuvre, PathPoint, resolve_path
from mavlink_bridge.tracking.telemetry import HomePosition, Telemetry
from mavlink_bridge.tracking.vehicle import TrackedVehicle

MARGIN_S = 1.0
"""The flight time left between a commit and the last item that it relies on."""

PAUSED = "the pilot has paused the mission"

_LEGS = (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME)
_JUMPS = (Command.JUMP, Command.DO_JUMP_TAG)
_CONDITIONS = range(112, 160)
_FRESH_S = 2.5
_SPEED_ALLOWANCE_M_S = 1.0
_TOP_CLIMB_M_S = 5.0


def not_ready(vehicle: TrackedVehicle, now: float) -> str | None:
    """Is the vehicle in no state for a write to start?"""
    telemetry, cache = vehicle.telemetry, vehicle.cache
    if reason := unsupported(vehicle):
        return reason
    if telemetry.armed and (reason := pilot_has_control(telemetry)):
        return reason
    if cache.mission_stale or cache.fence_stale or cache.needs_clean_up:
        return "the vehicle's mission is being read"
    if not vehicle.knows_its_fence:
        return "the vehicle's fence settings are being read"
    if telemetry.armed and not telemetry.multirotor:
        return "only a multirotor's mission is changed in flight"
    return stale(telemetry, now) or (off_a_leg(vehicle) if telemetry.armed else None)


def unsupported(vehicle: TrackedVehicle) -> str | None:
    """Is this a vehicle or a link on which writes cannot be made safe, however long we wait?"""
    telemetry, profile = vehicle.telemetry, vehicle.autopilot
    if not vehicle.limits.kind.flies:
        return f"it is a {vehicle.limits.kind}, and warmtour plans only for aircraft"
    if telemetry.mavlink_1:
        return "the link speaks MAVLink 1, which cannot carry the fence; set the port to MAVLink 2"
    if telemetry.armed and profile.pause_needs_state and telemetry.reports_state is False:
        oldest = ".".join(map(str, profile.oldest_tested))
        return (
            f"{profile.title} {telemetry.firmware or 'of this age'} does not report a pause, so "
            f"its mission is changed only on the ground; upgrade to {oldest}"
        )
    return None


def pilot_has_control(telemetry: Telemetry) -> str | None:
    """Is anything but the mission flying the vehicle?"""
    if telemetry.failsafe:
        return "the vehicle is in a failsafe"
    if telemetry.paused:
        return PAUSED
    if not telemetry.flying_mission:
        return f"the vehicle is not flying its mission (mode {telemetry.mode})"
    return None


def stale(telemetry: Telemetry, now: float) -> str | None:
    """Is what we know too old to act on?"""
    heard = {"mode": telemetry.mode_at}
    if telemetry.armed:
        heard |= {"position": telemetry.position_at, "progress": telemetry.current_at}
    for what, heard_at in heard.items():
        if now - heard_at > _FRESH_S:
            return f"the vehicle has not reported its {what} lately"
    return None


def off_a_leg(vehicle: TrackedVehicle) -> str | None:
    """Is the vehicle doing something that a write would restart or drop?"""
    telemetry, held = vehicle.telemetry, vehicle.held or ()
    current = telemetry.current
    if current is None or current >= len(held) or telemetry.position is None:
        return "the vehicle's place in its mission is not known yet"
    item = held[current]
    if telemetry.returning:
        return "the vehicle is returning or landing"
    if item.command in TAKEOFFS or not telemetry.in_air:
        return "the vehicle is taking off"
    arrived = telemetry.reached is not None and telemetry.reached >= current
    if item.command not in _LEGS or not has_position(item) or arrived:
        return "the vehicle is not on a leg between waypoints"
    if item.params[0] > 0 and seconds_until_past(vehicle, current + 1) < MARGIN_S:
        return "the vehicle is holding at a waypoint"
    leg_start = last_navigation(held, current) or 0
    if any(action.command in _CONDITIONS for action in held[leg_start:current]):
        return "an action on this leg is waiting for its condition"
    return None


def is_long_leg(vehicle: TrackedVehicle, delay_s: float) -> bool:
    """Whether a write that takes `delay_s` will surely land before the target is finished."""
    end = (vehicle.telemetry.current or 0) + 1
    return seconds_until_past(vehicle, end) > 2 * delay_s + 5 * MARGIN_S


def least_keep(vehicle: TrackedVehicle, delay_s: float) -> int:
    """How many items must stay for the vehicle to be short of their end after this much flight?"""
    telemetry, held = vehicle.telemetry, vehicle.held or ()
    if not telemetry.armed or telemetry.current is None:
        return 0
    last = telemetry.current
    while last < len(held) and held[last].command not in ENDINGS:
        if seconds_until_past(vehicle, last + 1) > delay_s:
            return last if last == telemetry.current else last + 1
        last = next_navigation(held, last + 1)
    return last


def seconds_until_past(vehicle: TrackedVehicle, end: int, blind_s: float = 0.0) -> float:
    """The least flight time until the vehicle arrives at the last position below index `end`.

    For `blind_s` seconds it may have been past its reported target without our knowing.
    """
    telemetry, held = vehicle.telemetry, vehicle.held or ()
    if telemetry.position is None or telemetry.current is None:
        return 0.0
    speed_m_s = telemetry.ground_speed_m_s + _SPEED_ALLOWANCE_M_S
    jumps = (
        at for at in range(telemetry.current, min(end, len(held))) if held[at].command in _JUMPS
    )
    # An unknown elevation is NaN, which `max` passes over below: such a climb may take no time.
    here = PathPoint(*telemetry.position, telemetry.alt_m)
    home = telemetry.home or HomePosition(*telemetry.position, math.nan)
    path = resolve_path(
        held,
        home,
        here,
        first=telemetry.current,
        end=next(jumps, min(end, len(held))),
        ground_m=lambda lat, lon: math.nan,
    )
    total_s, hold_s, legs = 0.0, 0.0, 0
    for point in path.points:
        item = held[point.item_index]
        if not has_position(item) or point.manoeuvre is Manoeuvre.TOUCHDOWN:
            continue
        radius_m = vehicle.autopilot.acceptance_radius_m(item, vehicle.parameters)
        across_s = (distance_m(here[:2], point[:2]) - radius_m) / speed_m_s
        total_s += hold_s + max(0, across_s, (abs(point.alt - here.alt) - 1) / _TOP_CLIMB_M_S)
        if point.item_index == telemetry.current == vehicle.extension_point:
            total_s += max(point.hold_s - vehicle.progress.on_item_s, 0.0)
        hold_s = point.hold_s if legs else 0.0  # the hold at the target may be nearly over
        here, legs = point, legs + 1
        speed_m_s = max(speed_m_s, vehicle.top_speed_m_s)
    return total_s - blind_s * min(legs, 2)  # a path back through a passed target counts it twice
