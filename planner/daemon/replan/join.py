"""Where a new plan can take over a flight: the stops that are frozen (safety rule 7)."""

import math
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from mavlink_bridge.lists import TAKEOFFS
from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.geodesy import bearing_deg, distance_m, offset
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Member
from planner.daemon.job.model import Job
from planner.daemon.job.vehicle_mission import Chart, is_place
from planner.mission.commands import hold_s
from planner.mission.conditions import Wind
from planner.mission.model import Position, Stop
from planner.mission.state import speed_m_s
from planner.routing.instance.wind_shift import ground_speed_m_s
from planner.routing.problem import Airborne

# On a leg longer than this, turning off it may well be better than flying it to the end.
_LONG_LEG_S = 30.0
_SOON_S = 10.0
_BACK_OFF_M = 5.0


class Join(NamedTuple):
    """The plan replaces the items from `keep` on. If it `diverts`, that includes the target.

    `arrivals_s` is when each frozen stop will be reached. On the ground nothing is kept. If the
    join freezes a leg that is unwanted, and could be changed once the vehicle is on it, then
    `better_at` is the index at that leg's end.
    """

    keep: int = 0
    airborne: Airborne | None = None
    diverts: bool = False
    arrivals_s: dict[str, float] = {}  # noqa: RUF012
    path: tuple[Position, ...] = ()
    better_at: int | None = None


def join_at_target(member: Member, chart: Chart, wind: Wind) -> Join:
    """The flight as it stands: the vehicle goes on to its present target."""
    target = next(chart.places(member.telemetry.current or 0), chart.ending_at)
    return _join_after(member, chart, target + 1, wind)


def find_join(
    member: Member, job: Job, sky: Sky, search_s: float, divert: bool, taken: set[str]
) -> Join:
    """Where to join, if a search takes `search_s`. Stops in `taken` are another drone's."""
    chart, current = job.charts[member.system_id], member.telemetry.current or 0
    target = next(chart.places(current), None)
    item_count = chart.end - current
    least = member.heard.least_keep(item_count, search_s)
    if _unwanted(member, job, sky, max(least, current + 1), taken):  # then a risky try is worth it
        least = member.heard.least_keep(item_count, search_s, barely=True)
    keep = max(least, current + 1)
    unwanted = _unwanted(member, job, sky, keep, taken)
    if target != current:  # taking off, or between legs
        better_at = target if unwanted or divert else None
    elif least <= current and (divert or target in unwanted or _is_optional(member, job, current)):
        return _join_at_braking_point(member, chart, sky, search_s, item_count)
    else:
        can_turn_off_next = keep - 1 == next(chart.places(current + 1), None)
        later = unwanted - {target} | ({keep - 1} if divert and can_turn_off_next else set())
        better_at = min(later, default=None)
    return _join_after(member, chart, keep, sky.wind(job))._replace(better_at=better_at)


def nears_unwanted(member: Member, job: Job) -> bool:
    """Whether the vehicle will soon be at a stop that it should no longer fly to."""
    chart, previous = job.charts[member.system_id], member.position
    assert previous is not None
    left_m = _SOON_S * member.performance.speed_m_s
    for index in chart.places(member.telemetry.current or 0):
        if (owner := chart.owners[index]) is not None and not job.wants(owner, chart):
            return True
        place = chart.position(index, member.home)
        left_m -= distance_m(previous, place)
        if left_m < 0:
            break
        previous = place
    return False


def _unwanted(member: Member, job: Job, sky: Sky, keep: int, taken: set[str]) -> set[int]:
    """The indices below `keep` that the vehicle should not fly to as it is about to."""
    chart, previous = job.charts[member.system_id], member.position
    assert previous is not None
    unwanted = set[int]()
    for index in takewhile(keep.__gt__, chart.places(member.telemetry.current or 0)):
        owner, place = chart.owners[index], chart.position(index, member.home)
        is_withdrawn = owner is not None and (owner in taken or not job.wants(owner, chart))
        is_cut = chart.zones_digest != sky.digest and sky.cuts([previous, place])
        only_leads_out = is_cut and bool(unwanted) and sky.cuts([previous])
        if is_withdrawn or (is_cut and not only_leads_out):
            unwanted.add(index)
        previous = place
    return unwanted


def _is_optional(member: Member, job: Job, target: int) -> bool:
    """Whether the target need not be reached first: it is far off, or leads nowhere wanted."""
    chart, here = job.charts[member.system_id], member.position
    assert here is not None
    if (owner := chart.owners[target]) is None:
        leads_to = chart.ids(target)[:1]
        return not leads_to or not job.wants(leads_to[0], chart)
    step = job.entries[owner].step
    if job.keep_order or not isinstance(step, Stop) or step.block or step.pinned:
        return False
    return distance_m(here, chart.items[target]) > _LONG_LEG_S * member.performance.speed_m_s


def _join_at_braking_point(
    member: Member, chart: Chart, sky: Sky, search_s: float, item_count: int
) -> Join:
    """A swap is often quicker than feared, so no plan starts by flying on into a zone."""
    telemetry, here = member.telemetry, member.position
    assert here is not None and telemetry.current is not None
    speed = telemetry.ground_speed_m_s
    delay_s = search_s * telemetry.clock_rate + member.heard.swap_delay_s(item_count)
    braking_m = member.performance.braking_distance_m(speed)
    ahead_m = speed * delay_s + braking_m
    point = offset(here, member.course_deg, ahead_m)
    while ahead_m > braking_m + _BACK_OFF_M and sky.cuts([here, point]) and not sky.cuts([here]):
        ahead_m -= _BACK_OFF_M
        point = offset(here, member.course_deg, ahead_m)
    delay_s += 2 * braking_m / max(speed, 1.0)
    airborne = Airborne(point, delay_s, member.course_deg, 0.0, chart.state_at(telemetry.current))
    return Join(telemetry.current, airborne, diverts=True, path=(here,))


def _join_after(member: Member, chart: Chart, least_keep: int, wind: Wind) -> Join:
    current, here = member.telemetry.current or 0, member.position
    assert here is not None
    keep = chart.step_at(max(min(least_keep, chart.ending_at), current + 1) - 1).stop
    aircraft = member.performance
    speed = speed_m_s(chart.state_at(current)) or aircraft.speed_m_s
    ahead = [chart.position(index, member.home) for index in _places_through(chart, current, keep)]
    legs_s = iter(_leg_times_s(member, [here, *ahead], speed, wind))
    path, delay_s, course_deg = [here], 0.0, member.course_deg
    arrivals_s: dict[str, float] = {}
    for index in range(current, keep):
        if chart.items[index].command in TAKEOFFS:
            climb_m = chart.position(index, member.home).alt - here.alt
            delay_s += max(climb_m, 0.0) / aircraft.climb_m_s
        elif is_place(chart.items[index]):
            path.append(chart.position(index, member.home))
            course_deg = bearing_deg(*path[-2:])
            delay_s += next(legs_s)
        if (owner := chart.owners[index]) is not None:
            arrivals_s.setdefault(owner, delay_s)
        delay_s += hold_s(chart.items[index])
    airborne = Airborne(path[-1], delay_s, course_deg, speed, chart.state_at(keep))
    return Join(keep, airborne, arrivals_s=arrivals_s, path=tuple(path[:-1]))


def _places_through(chart: Chart, current: int, keep: int) -> list[int]:
    """The frozen places. If there are several, the one after them gives the last its corner."""
    frozen = [index for index in range(current, keep) if is_place(chart.items[index])]
    return [*frozen, *islice(chart.places(keep), 1)] if len(frozen) > 1 else frozen


def _leg_times_s(member: Member, path: list[Position], speed_m_s: float, wind: Wind) -> list[float]:
    """The rest of the present leg at full speed, and the later legs with their corners."""
    times_s = []
    for start, end in pairwise(path):
        ground_m_s = ground_speed_m_s(member.performance, speed_m_s, bearing_deg(start, end), wind)
        times_s.append(distance_m(start, end) / float(ground_m_s))
    if len(path) > 2:
        model = flight_model(member.aircraft, member.autopilot, wind)
        track = model.fly([Waypoint(p.lat, p.lon, p.alt, speed_m_s) for p in path])
        if math.isfinite(track.totals.duration_s):
            times_s[1:] = np.diff(track.arrival_s[1:]).tolist()
    return times_s
