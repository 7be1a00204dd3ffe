"""Whether a plan is worth an upload (safety rule 8), and what each vehicle is to be sent."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import LANDINGS, TAKEOFFS, is_navigation, same_item, same_items
from mavlink_bridge.path import names_a_position
from planner.costs.geometry.geodesy import distance_m, offset
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.vehicle_mission import VehicleMission, is_place
from planner.daemon.replan import waits, windows
from planner.daemon.replan.join import Join
from planner.daemon.replan.snapshot import Participant, Situation
from planner.mission.assemble import NEAR_ZERO_M, WAY_HOME, take_off, waypoint
from planner.mission.model import Stop
from planner.mission.plan import Flight, Plan

_LEAST_PRICE_S = 3.0
_SAME_PAD_M = 5.0
_ASKED_ON_GROUND_PRICE_S = 0.05


class Proposal(NamedTuple):
    """What a vehicle should hold from `join.keep` on, in place of that part of `mission`.

    The last `ending` items of the `tail` are its ending.
    """

    drone: ManagedDrone
    mission: VehicleMission
    join: Join
    tail: tuple[MissionItem, ...]
    owners: tuple[str | None, ...]
    ending: int
    flight: Flight | None
    extension_point: int | None = None


def proposals(
    situation: Situation,
    plan: Plan,
    conditions: Conditions,
    *,
    asked: bool,
    handing_over: bool,
    releasing: bool,
    approved: bool,
) -> list[Proposal]:
    """The writes that the plan calls for: for a changed job, for safety, or for a real gain.

    While stops are `releasing`, a drone that only gains some waits for the handover's second round.
    An order that was `approved` has been judged worth its upload already.
    """
    flights = situation.next_flights(plan)
    reorders = plan.gain_s > _price_s(situation.participants, asked) or not plan.present_feasible
    reorders |= approved
    outdated = [
        _is_outdated(situation, each, flight)
        or waits.are_wrong(situation, each, flight)
        or _suits_another_home(each, flight, conditions)
        or windows.is_extended_by(flight, each.drone, each.mission, each.join)
        for each, flight in flights
    ]
    if not (reorders or handing_over or any(outdated) or _serves_more(situation, plan)):
        return []

    def changes(each: Participant, flight: Flight | None) -> bool:
        held, planned = _stops(situation, each.route), set(flight.stops if flight else ())
        if releasing or held != planned:
            return not (releasing and held <= planned)
        return reorders and _flies_elsewhere(each, flight) and _has_a_share(situation, each, flight)

    return [
        _proposal(situation, each, flight and _to_write(each, flight, plan, conditions), conditions)
        for (each, flight), must in zip(flights, outdated, strict=True)
        if must or (changes(each, flight) and not holds_its_start(situation, each, flight))
    ]


def clearing(drone: ManagedDrone, mission: VehicleMission, alt_m: float) -> Proposal:
    """A mission with no stops, for a drone on the ground: up, and down again."""
    assert drone.home is not None
    home, vtol, ending = drone.home, drone.performance.airframe.transitions, WAY_HOME
    if not drone.vehicle.limits.may_end_with_return and drone.performance.hovers:
        landing = Command.VTOL_LAND if vtol else Command.LAND
        ending = (MissionItem(landing, Frame.HOME, lat=home.lat, lon=home.lon),)
    tail = (*take_off(home, alt_m, vtol=vtol), *ending)
    return Proposal(drone, mission, Join(), tail, (None,) * len(tail), len(ending), None)


def holds_its_start(situation: Situation, each: Participant, flight: Flight | None) -> bool:
    """Whether the plan differs only beyond the window that the vehicle holds."""
    if flight is None:
        return False
    within = each.route[: len(each.route) - each.beyond]
    held = tuple(i for i in within if isinstance(situation.job.entries[i].step, Stop))
    if each.mission.extension_point is None:
        return flight.window is not None and flight.window.stops == held
    return flight.stops[: len(held)] == held


def _price_s(participants: Sequence[Participant], asked: bool) -> float:
    """The flight time that a new order must save."""
    flying = [p.drone.vehicle.autopilot.upload_price_s for p in participants if p.join.airborne]
    return max([_ASKED_ON_GROUND_PRICE_S if asked else _LEAST_PRICE_S, *flying])


def _stops(situation: Situation, ids: Iterable[str]) -> set[str]:
    return {i for i in ids if isinstance(situation.job.entries[i].step, Stop)}


def _is_outdated(situation: Situation, each: Participant, flight: Flight | None) -> bool:
    """Whether the vehicle's mission no longer stands for the job, whatever the search found."""
    job, mission, grounded = situation.job, each.mission, each.join.airborne is None
    if mission.revision < job.outline_revision:
        return not grounded or flight is not None or mission.end > mission.first
    held = mission.ids(each.join.keep)
    if grounded and mission.flown:  # from its start it would fly the visited stops again
        changed = mission.ours or any(e.revision > mission.revision for e in job.entries.values())
        if changed and (bool(each.route) or bool(flight and flight.stops)):
            return True
        held = tuple(i for i in held if i not in job.entries or job.entries[i].open)
    if len(held) > len(each.route) - each.beyond or _keeps_urgent_waiting(situation, each, flight):
        return True
    return mission.zones_digest != situation.zones_digest and _flies_elsewhere(each, flight)


def _suits_another_home(each: Participant, flight: Flight | None, conditions: Conditions) -> bool:
    """Whether home has moved, so that the first leg or the last is no longer the planned one."""
    drone, mission, airborne = each.drone, each.mission, each.join.airborne
    if flight is None or drone.home is None:
        return False
    if airborne is None and drone.vehicle.autopilot.flies_to_takeoff and flight.stops:
        held, planned = _take_off_place(mission.items), _take_off_place(flight.items)
        if held and planned and distance_m(held, planned) > _SAME_PAD_M:
            return True
    present = (flight.path[0], *mission.path(each.join.keep, drone.home, flight.path[0]))
    is_safer = conditions.cuts(present) and not conditions.cuts(flight.path)
    return is_safer and _flies_elsewhere(each, flight)


def _take_off_place(items: Iterable[MissionItem]) -> MissionItem | None:
    return next(
        (item for item in items if item.command in TAKEOFFS and names_a_position(item)), None
    )


def _keeps_urgent_waiting(situation: Situation, each: Participant, flight: Flight | None) -> bool:
    urgent = {stop.id for stop in situation.problem.mission.stops if stop.urgent}

    def last_urgent(route: Sequence[str]) -> int:
        return max((place for place, i in enumerate(route) if i in urgent), default=-1)

    return flight is not None and last_urgent(flight.stops) < last_urgent(each.route)


def _serves_more(situation: Situation, plan: Plan) -> bool:
    """Whether the plan is worth more than the present routes, or these hold what they must not."""
    held = [i for each in situation.participants for i in _stops(situation, each.route)]
    planned = {i for flight in plan.flights if flight.sortie == 0 for i in flight.stops}
    if len(set(held)) < len(held) or {skipped.id for skipped in plan.skipped}.intersection(held):
        return True
    stops = situation.problem.mission.stops
    gained_ids, lost_ids = planned.difference(held), set(held) - planned
    gained = [stop for stop in stops if stop.id in gained_ids]
    lost_value = sum(stop.priority for stop in stops if stop.id in lost_ids)
    return any(stop.urgent for stop in gained) or sum(s.priority for s in gained) > lost_value


def _flies_elsewhere(each: Participant, flight: Flight | None) -> bool:
    if flight is None or (each.join.airborne is None and not each.route and not flight.stops):
        return False
    present = [each.mission.items[index] for index in each.mission.places(each.join.keep)]
    return not same_items(present, [*filter(is_place, flight.items)])


def _has_a_share(situation: Situation, each: Participant, flight: Flight | None) -> bool:
    """Whether a new order of the same stops is part of a fleet's gain, and not a by-product."""
    airborne = each.join.airborne
    has_deadline = any(stop.deadline_s is not None for stop in situation.problem.mission.stops)
    if len(situation.participants) == 1 or flight is None or airborne is None or has_deadline:
        return True
    present = (airborne.position, *each.mission.path(each.join.keep, each.drone.home))
    return flight.totals.distance_m < sum(map(distance_m, present, present[1:]))


def _to_write(each: Participant, flight: Flight, plan: Plan, conditions: Conditions) -> Flight:
    """The flight, or its window. Only safety is a reason to give up held stops for want of space.

    Otherwise the whole flight is offered, and is refused until enough items have been flown.
    """
    window, airborne = flight.window, each.join.airborne
    if window is None or window.stops or window.extension_point is not None or airborne is None:
        return window or flight
    present = (airborne.position, *each.mission.path(each.join.keep, each.drone.home))
    is_safe = plan.present_feasible and not conditions.cuts(present)
    return flight if is_safe and len(each.route) > each.beyond else window


def _proposal(
    situation: Situation, each: Participant, flight: Flight | None, conditions: Conditions
) -> Proposal:
    outline = situation.job.outline
    if flight is None:
        alts_m = (stop.alt for stop in situation.problem.mission.stops if stop.frame == Frame.HOME)
        return clearing(each.drone, each.mission, next(alts_m, each.drone.performance.return_alt_m))
    head = _braking_waypoint(each, flight, conditions, situation.problem.margin_m)
    if outline.drawn and same_items(flight.items[-len(outline.suffix) :], outline.suffix):
        ending = len(outline.suffix)
    else:  # our way home, or none at all
        last = next((item for item in reversed(flight.items) if is_navigation(item)), None)
        ending = int(last is not None and (last.command in LANDINGS or not is_place(last)))
    tail, owners = (*head, *flight.items), (*[None] * len(head), *flight.owners)
    point = None if flight.extension_point is None else len(head) + flight.extension_point
    return Proposal(each.drone, each.mission, each.join, tail, owners, ending, flight, point)


def _braking_waypoint(
    each: Participant, flight: Flight, conditions: Conditions, margin_m: float
) -> list[MissionItem]:
    """Pin the start of a diversion where it was planned, if an early or late swap could stray."""
    join, has_ground = each.join, each.drone.airspace.relief is not None
    if not (
        join.diverts and join.airborne and (conditions.zones or has_ground) and flight.path[1:]
    ):
        return []
    first = next(filter(is_place, flight.items), None)
    if first is not None and same_item(first, each.mission.items[join.keep]):
        return []
    early, point, aim = join.path[0], join.airborne.position, flight.path[1]
    late = offset(point, join.airborne.course_deg, distance_m(early, point))
    room_m = min(each.drone.performance.corner_cut_m, margin_m)
    may_stray = has_ground or any(conditions.cuts([start, aim], room_m) for start in (early, late))
    if not may_stray or conditions.cuts([point]):
        return []
    return [
        waypoint(
            point.lat,
            point.lon,
            point.alt if abs(point.alt) > NEAR_ZERO_M else NEAR_ZERO_M,
            Frame.HOME,
        )
    ]
