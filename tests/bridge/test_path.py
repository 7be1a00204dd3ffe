"""From items to points."""

import pytest

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.path import Manoeuvre, PathPoint, resolve_path
from planner.mission.model import Home

HOME = Home(47.0, 8.0, 400.0)
TAKEOFF = MissionItem(Command.TAKEOFF, Frame.HOME, alt=30)
RTL = MissionItem(Command.RETURN_TO_LAUNCH)


def waypoint(lat, alt=30.0, frame=Frame.HOME):
    return MissionItem(Command.WAYPOINT, frame, lat=lat, lon=8.0 if lat else 0.0, alt=alt)


def jump(target, repeats, command=Command.JUMP):
    return MissionItem(command, params=(target, repeats, 0, 0))


def profile(items, **options):
    return [(point.lat, point.alt) for point in resolve_path(items, HOME, **options).points]


def order(path):
    return [point.item_index for point in path.points]


@pytest.mark.parametrize(
    ("alt", "frame"),
    [(30, Frame.HOME), (430, Frame.SEA_LEVEL), (18, Frame.TERRAIN), (0, Frame.SEA_LEVEL)],
)
def test_one_height_is_the_same_in_every_frame(alt, frame):
    items = [TAKEOFF, waypoint(47.1, alt, frame)]
    assert profile(items, ground_m=lambda lat, lon: 12.0) == [(47.0, 30), (47.1, 30)]


def test_position_zero_stays_where_the_vehicle_is():
    assert profile([TAKEOFF, waypoint(47.1), waypoint(0, 5)])[-1] == (47.1, 5)


def test_a_return_climbs_flies_home_and_lands_and_padding_adds_nothing():
    items = [TAKEOFF, waypoint(47.1), RTL, MissionItem(Command.LAND, Frame.HOME)]
    assert profile(items, return_alt_m=50)[2:] == [(47.1, 50), (47.0, 50), (47.0, 0)]
    assert resolve_path(items, HOME).points[-1].manoeuvre is Manoeuvre.TOUCHDOWN


def test_a_multirotor_lands_from_above_and_a_wing_on_a_slope():
    items = [TAKEOFF, MissionItem(Command.LAND, Frame.HOME, lat=47.1, lon=8.0)]
    assert profile(items)[1:] == [(47.1, 30), (47.1, 0)]
    assert profile(items, hovers=False)[1:] == [(47.1, 0)]


def test_a_path_may_start_in_the_air_part_way_through():
    items = [TAKEOFF, waypoint(47.1), waypoint(47.2, 0), RTL]
    assert profile(items, start=PathPoint(47.15, 8.0, 22.0), first=2, end=3) == [(47.2, 22)]


def test_a_jump_repeats_as_often_as_it_says_and_an_inner_loop_only_once():
    items = [TAKEOFF, waypoint(47.1), waypoint(47.2), jump(2, 1), jump(1, 2), waypoint(47.3)]
    assert order(resolve_path(items, HOME)) == [0, 1, 2, 2, 1, 2, 1, 2, 5]
    assert order(resolve_path(items, HOME, follow_jumps=False)) == [0, 1, 2, 5]


def test_an_endless_loop_is_given_once_and_marked():
    tag = MissionItem(Command.JUMP_TAG, params=(7, 0, 0, 0))
    items = [TAKEOFF, tag, waypoint(47.1), waypoint(47.2), jump(7, -1, Command.DO_JUMP_TAG), RTL]
    path = resolve_path(items, HOME)
    assert (order(path), path.endless_from) == ([0, 2, 3], 1)


def test_a_speed_holds_from_its_item_on():
    speed = MissionItem(Command.CHANGE_SPEED, params=(1, 4, -1, 0))
    path = resolve_path([TAKEOFF, waypoint(47.1), speed, waypoint(47.2)], HOME)
    assert [point.speed_m_s for point in path.points] == [0, 0, 4]
