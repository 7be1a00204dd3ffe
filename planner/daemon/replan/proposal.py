"""Whether a plan is worth an upload (safety rule 8), and what each vehicle is to be sent."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import TAKEOFFS, has_position, is_navigation, same_item, same_items
from planner.costs.geometry.geodesy import distance_m, offset
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Member
from planner.daemon.job.vehicle_mission import Chart, is_place
from planner.daemon.replan.join import Join
from planner.daemon.replan.snapshot import Seat, Situation
from planner.mission.assemble import WAY_HOME, take_off
from planner.mission.model import Stop
from planner.mission.plan import Flight, Plan

_LEAST_PRICE_S = 3.0
_SAME_PAD_M = 5.0
_ASKED_ON_GROUND_PRICE_S = 0.05


class Proposal(NamedTuple):
    """What a vehicle should hold from `join.keep` on. The last `ending` items are its ending."""

    member: Member
    chart: Chart
    join: Join
    tail: tuple[MissionItem, ...]
    owners: tuple[str | None, ...]
    ending: int
    flight: Flight | None


def first_flight(plan: Plan, drone: int) -> Flight | None:
    return next((f for f in plan.flights if f.drone == drone and f.sortie == 0), None)


def proposals(
    situation: Situation, plan: Plan, sky: Sky, *, asked: bool, handing_over: bool, releasing: bool
) -> list[Proposal]:
    """The writes that the plan calls for: for a changed job, for safety, or for a real gain.

    While stops are `releasing`, a drone that only gains some waits for the second round.
    """
    seats = situation.seats
    flights = [first_flight(plan, number) for number in range(len(seats))]
    gains = plan.gain_s > _price_s(seats, asked)
    outdated = [
        _is_outdated(situation, seat, flight) or _suits_another_home(seat, flight, sky)
        for seat, flight in zip(seats, flights, strict=True)
    ]
    forced = handing_over or not plan.present_feasible or _serves_more(situation, plan, flights)
    if not (gains or forced or any(outdated)):
        return []
    reorders = gains or not plan.present_feasible

    def changes(seat: Seat, flight: Flight | None) -> bool:
        held, planned = _stops(situation, seat.route), set(flight.stops if flight else ())
        if releasing or held != planned:
            return not (releasing and held <= planned)
        return reorders and _flies_elsewhere(seat, flight) and _has_a_share(situation, seat, flight)

    return [
        _proposal(situation, seat, flight, sky)
        for seat, flight, must in zip(seats, flights, outdated, strict=True)
        if must or changes(seat, flight)
    ]


def clearing(member: Member, chart: Chart, alt_m: float) -> Proposal:
    """A mission with no stops, for a drone on the ground: up, and down again."""
    assert member.home is not None
    tail = (*take_off(member.home, alt_m, vtol=member.aircraft.kind == "vtol"), *WAY_HOME)
    return Proposal(member, chart, Join(), tail, (None,) * len(tail), len(WAY_HOME), None)


def _price_s(seats: Sequence[Seat], asked: bool) -> float:
    flying = [seat.member.heard.autopilot.upload_price_s for seat in seats if seat.join.airborne]
    if asked and not flying:
        return _ASKED_ON_GROUND_PRICE_S
    return max(flying) if asked else max([_LEAST_PRICE_S, *flying])


def _stops(situation: Situation, ids: Iterable[str]) -> set[str]:
    return {i for i in ids if isinstance(situation.job.entries[i].step, Stop)}


def _is_outdated(situation: Situation, seat: Seat, flight: Flight | None) -> bool:
    """Whether the vehicle's mission no longer stands for the job, whatever the search found."""
    job, chart, keep = situation.job, seat.chart, seat.join.keep
    grounded = seat.join.airborne is None
    if chart.revision < job.outline_revision:
        return not grounded or flight is not None or chart.end > chart.first
    if grounded and chart.flown:  # from its start it would fly the visited stops again
        changed = chart.ours or any(e.revision > chart.revision for e in job.entries.values())
        if changed and (bool(seat.route) or bool(flight and flight.stops)):
            return True
    held = chart.ids(keep)
    if grounded and chart.flown:
        held = tuple(i for i in held if i not in job.entries or job.entries[i].open)
    if len(held) > len(seat.route) or _keeps_urgent_waiting(situation, seat, flight):
        return True
    return chart.zones_digest != situation.zones_digest and _flies_elsewhere(seat, flight)


def _suits_another_home(seat: Seat, flight: Flight | None, sky: Sky) -> bool:
    """Whether home has moved, so that the first leg or the last is no longer the planned one."""
    member, chart, airborne = seat.member, seat.chart, seat.join.airborne
    if flight is None or member.home is None:
        return False
    if airborne is None and member.autopilot == "px4" and flight.stops:  # it flies to its take-off
        held, planned = _take_off_place(chart.items), _take_off_place(flight.items)
        if held and planned and distance_m(held, planned) > _SAME_PAD_M:
            return True
    start = airborne.position if airborne else member.home
    present = (start, *chart.path(seat.join.keep, member.home))
    return sky.cuts(present) and not sky.cuts(flight.path) and _flies_elsewhere(seat, flight)


def _take_off_place(items: Iterable[MissionItem]) -> MissionItem | None:
    return next((item for item in items if item.command in TAKEOFFS and has_position(item)), None)


def _keeps_urgent_waiting(situation: Situation, seat: Seat, flight: Flight | None) -> bool:
    urgent = {stop.id for stop in situation.problem.mission.stops if stop.urgent}

    def last_urgent(route: Sequence[str]) -> int:
        return max((place for place, i in enumerate(route) if i in urgent), default=-1)

    return flight is not None and last_urgent(flight.stops) < last_urgent(seat.route)


def _serves_more(situation: Situation, plan: Plan, flights: Sequence[Flight | None]) -> bool:
    """Whether the plan is worth more than the present routes, or these hold what they must not."""
    held = [i for seat in situation.seats for i in _stops(situation, seat.route)]
    planned = {i for flight in flights if flight for i in flight.stops}
    if len(set(held)) < len(held) or {skipped.id for skipped in plan.skipped}.intersection(held):
        return True
    stops = situation.problem.mission.stops
    gained_ids, lost_ids = planned.difference(held), set(held) - planned
    gained = [stop for stop in stops if stop.id in gained_ids]
    lost_value = sum(stop.priority for stop in stops if stop.id in lost_ids)
    return any(stop.urgent for stop in gained) or sum(s.priority for s in gained) > lost_value


def _flies_elsewhere(seat: Seat, flight: Flight | None) -> bool:
    if flight is None or (seat.join.airborne is None and not seat.route and not flight.stops):
        return False
    present = seat.chart.items[max(seat.join.keep, seat.chart.first) : seat.chart.end]
    return not same_items([*filter(is_place, present)], [*filter(is_place, flight.items)])


def _has_a_share(situation: Situation, seat: Seat, flight: Flight | None) -> bool:
    """Whether a new order of the same stops is part of a fleet's gain, and not a by-product."""
    airborne, home = seat.join.airborne, seat.member.home
    if len(situation.seats) == 1 or flight is None or airborne is None:
        return True
    if any(stop.deadline_s is not None for stop in situation.problem.mission.stops):
        return True
    present = (airborne.position, *seat.chart.path(seat.join.keep, home))
    return flight.totals.distance_m < sum(map(distance_m, present, present[1:]))


def _proposal(situation: Situation, seat: Seat, flight: Flight | None, sky: Sky) -> Proposal:
    outline = situation.job.outline
    if flight is None:
        alts_m = (stop.alt for stop in situation.problem.mission.stops if stop.frame == Frame.HOME)
        return clearing(seat.member, seat.chart, next(alts_m, seat.member.performance.return_alt_m))
    head = _braking_waypoint(seat, flight, sky, situation.problem.margin_m)
    own_ending = outline.drawn and same_items(flight.items[-len(outline.suffix) :], outline.suffix)
    if own_ending:
        ending = len(outline.suffix)
    else:  # our way home, or none at all
        last = next((item for item in reversed(flight.items) if is_navigation(item)), None)
        ending = int(last is not None and not is_place(last))
    tail, owners = (*head, *flight.items), (*[None] * len(head), *flight.owners)
    return Proposal(seat.member, seat.chart, seat.join, tail, owners, ending, flight)


def _braking_waypoint(seat: Seat, flight: Flight, sky: Sky, margin_m: float) -> list[MissionItem]:
    """Pin the start of a diversion where it was planned, if an early or late swap could stray."""
    join, member = seat.join, seat.member
    if not join.diverts or join.airborne is None or not sky.zones or len(flight.path) < 2:
        return []
    first = next(filter(is_place, flight.items), None)
    if first is not None and same_item(first, seat.chart.items[join.keep]):
        return []
    early, point, aim = join.path[0], join.airborne.position, flight.path[1]
    late = offset(point, join.airborne.course_deg, distance_m(early, point))
    room_m = member.performance.corner_cut_m
    may_stray = any(sky.cuts([start, aim], min(room_m, margin_m)) for start in (early, late))
    if not may_stray or sky.cuts([point]):
        return []
    return [MissionItem(Command.WAYPOINT, Frame.HOME, lat=point.lat, lon=point.lon, alt=point.alt)]
