"""The independent check, given sound plans that were then spoilt."""

import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from planner.mission.conditions import Zone
from planner.mission.model import Mission
from planner.mission.plan import Totals
from planner.routing.router import Router
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from planner.routing.verify.zone_geometry import Polyline
from tests.routing.jobs import (
    EFFORT,
    RETURN,
    TAKE_OFF,
    at,
    circle,
    do,
    drawn,
    drone,
    polygon,
    problem,
    stop,
    waypoint,
)

JOB = problem([stop("a", 300, 0), stop("b", 300, 300)], drone(10), keep_order=True)


@pytest.fixture(scope="module")
def sound():
    return Router().plan(JOB, EFFORT)


def with_flight(plan, **changes):
    return replace(plan, flights=(replace(plan.flights[0], **changes),))


def with_item(plan, index, item):
    items = list(plan.flights[0].items)
    items[index] = item
    return with_flight(plan, items=tuple(items))


def test_a_sound_plan_passes_with_no_warning(sound):
    assert check_plan(JOB, sound) == []


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda plan: replace(plan, flights=()), "'a' is listed 0 times"),
        (lambda plan: replace(plan, pending=("b",)), "'b' is listed 2 times"),
        (lambda plan: replace(plan, pending=("ghost",)), "'ghost'"),
        (lambda plan: with_flight(plan, stops=("b", "a")), "in their order"),
        (lambda plan: with_item(plan, 1, waypoint(301, 0)), "not where the stop is"),
        (lambda plan: with_item(plan, 1, waypoint(300, 0, 3.0)), "not where the stop is"),
        (lambda plan: with_item(plan, -1, waypoint(0, 0)), "no way home"),
        (lambda plan: with_item(plan, 0, MissionItem(Command.TAKEOFF, 7)), "would refuse"),
        (lambda plan: with_flight(plan, totals=Totals(1100, 500, 27)), "below its reserve"),
    ],
)
def test_a_spoilt_plan_is_refused(sound, spoil, fault):
    with pytest.raises(CheckError, match=fault):
        check_plan(JOB, spoil(sound))


@pytest.mark.parametrize(
    "zone",
    [
        circle("on the way out", 150, 9, 10),
        polygon("on the way home", (140, 150), (150, 140), (160, 150), (150, 160)),
        circle("round a stop", 300, 300, 5),
        circle("too small a fence", 0, 0, 400, keep_in=True),
    ],
)
def test_a_leg_through_a_zone_is_refused(sound, zone):
    with pytest.raises(CheckError, match=zone.id):
        check_plan(replace(JOB, zones=(zone,)), sound)


def test_a_stop_moved_across_a_barrier_is_refused(sound):
    a, b = JOB.mission.steps
    job = replace(JOB, mission=Mission((replace(b, pinned=True), a)))
    with pytest.raises(CheckError, match="across a barrier"):
        check_plan(job, sound)


def test_what_the_user_drew_gets_warnings_instead():
    turns = waypoint(200, 200, command=Command.LOITER_TURNS)
    mission = drawn(TAKE_OFF, waypoint(200, 0), waypoint(400, 100), turns, do(177, 1, 1), RETURN)
    job = problem(mission, drone(autopilot="px4"), zones=(circle("z", 200, 100, 20),))
    warnings = "\n".join(Router().plan(job, EFFORT).warnings)
    assert "PX4 would refuse" in warnings and "jump of the mission as drawn crosses" in warnings


_POINT = st.tuples(st.integers(-300, 300), st.integers(-300, 300))


@given(st.lists(_POINT, min_size=3, max_size=9, unique=True), _POINT, _POINT, st.booleans())
def test_trespasses_agree_with_shapely(corners, start, end, keep_in):
    shape = shapely.concave_hull(shapely.MultiPoint(corners), 0.2)
    assume(shape.area > 1000 and start != end)
    leg, zone = shapely.LineString([start, end]), polygon("z", *shape.exterior.coords)
    zone = replace(zone, keep_in=keep_in)
    wrong_side = shapely.box(-999, -999, 999, 999) - shape if keep_in else shape
    track = Polyline([at(*start), at(*end)])
    found = bool(track.near([zone]) and track.trespasses(zone))
    if leg.intersects(wrong_side.buffer(-0.5)):
        assert found
    elif not leg.intersects(wrong_side.buffer(-0.01)):
        assert not found


def test_a_long_leg_across_the_180th_meridian_at_80_north_is_tested_on_its_great_circle():
    track = Polyline([(80.0, 178.0), (80.0, -178.0)])
    on_it, on_the_parallel = (Zone("z", center=(lat, 180.0), radius_m=99) for lat in (80.006, 80.0))
    assert track.near([on_it]) and track.trespasses(on_it) == [0]
    assert track.trespasses(on_the_parallel) == []
