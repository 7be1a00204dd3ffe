"""Visits that may be flown from either end: sweep lines, and plain surveys."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command
from planner.mission.model import LastingState, Stop
from planner.mission.state import Setting, same_state, setting_of
from planner.routing.instance.visits import Visit
from planner.routing.problem import Problem

_TRIGGERS = {Setting.TRIGGER_DISTANCE, Setting.TRIGGER_INTERVAL}
# These give the same pictures whichever way the aircraft faces.
_FACING_NO_WAY = {Setting.SPEED, Setting.CAMERA_MODE, Setting.ZOOM, Setting.FOCUS}
_FEWEST_SURVEY_STOPS = 4


def with_directions(
    visits: Sequence[Visit], problem: Problem
) -> tuple[list[Visit], dict[int, int]]:
    """The visits, followed by the reverse of each that has one, and each reverse's index.

    A sweep line that a drone holds is listed in the direction that it holds.
    """
    held = {id_: place for drone in problem.drones for place, id_ in enumerate(drone.route)}
    forward, backward = list(visits), dict[int, Visit]()
    for index, visit in enumerate(visits):
        if len(visit.steps) == 1 or visit.stays_put or visit.rejoin:
            continue
        first, *_, last = visit.stops
        if first.sweep and not first.sweep.is_directed:
            ways = [_line(visit), _line(_turned(visit))]
            is_turned = held.get(last.id, math.inf) < held.get(first.id, -math.inf)
            forward[index], backward[index] = ways[::-1] if is_turned else ways
        elif problem.reverses_surveys and not problem.keep_order and _is_plain_survey(visit.stops):
            backward[index] = _survey_backwards(visit)
    reverse_of = {index: len(forward) + count for count, index in enumerate(backward)}
    return [*forward, *backward.values()], reverse_of


def _turned(visit: Visit) -> Visit:
    return visit._replace(steps=visit.steps[::-1], places=visit.places[::-1])


def _line(visit: Visit) -> Visit:
    """The camera is off on the way to a line."""
    entry, end = visit.stops
    return visit._replace(steps=(replace(entry, state=_without_triggers(entry.state)), end))


def _is_plain_survey(stops: Sequence[Stop]) -> bool:
    """Whether it only flies legs and triggers the camera on some, which is as good backwards."""
    lasting = _without_triggers(stops[0].state)
    if len(stops) < _FEWEST_SURVEY_STOPS or len(lasting) < len(stops[0].state):
        return False
    last_trigger = [item for stop in stops for item in stop.items[1:]][-1:]
    return (
        {setting_of(item) for item in lasting} <= _FACING_NO_WAY
        and all(
            _is_plain_waypoint(stop) and same_state(lasting, _without_triggers(stop.state))
            for stop in stops
        )
        and any(not item.params[0] > 0 for item in last_trigger)
    )


def _is_plain_waypoint(stop: Stop) -> bool:
    if not stop.items or stop.urgent or stop.deadline_s is not None or stop.earliest_s is not None:
        return False
    if stop.deliver_kg or stop.collect_kg or stop.after or stop.actions:
        return False
    waypoint, *actions = stop.items
    has_heading = waypoint.params[3] != 0 and math.isfinite(waypoint.params[3])
    is_plain = waypoint.command == Command.WAYPOINT and waypoint.alt != 0 and not has_heading
    return is_plain and {setting_of(item) for item in actions} <= _TRIGGERS


def _survey_backwards(visit: Visit) -> Visit:
    """Each leg keeps its trigger, which is restored from the state as for any re-ordered stop."""
    stops = visit.stops
    states = [stops[0].state, *(stop.state for stop in stops[:0:-1])]
    steps = tuple(
        replace(stop, items=stop.items[:1], state=state)
        for stop, state in zip(stops[::-1], states, strict=True)
    )
    return _turned(visit)._replace(steps=steps)


def _without_triggers(state: LastingState) -> LastingState:
    return tuple(item for item in state if setting_of(item) not in _TRIGGERS)
