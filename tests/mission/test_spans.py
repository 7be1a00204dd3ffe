from itertools import pairwise
from random import Random

import pytest

from mavlink_bridge.items import Frame, MissionItem
from planner.mission.assemble import WAY_HOME, assemble
from planner.mission.parse import parse_items
from planner.mission.state import state_after
from tests.mission.making import HOME, RTL, TAKE_OFF, do, shuffled

SWITCHES = {
    "servo": (do(183, 9, 1900), do(183, 9, 1100)),
    "reversed servo": (do(183, 9, 1100), do(183, 9, 1900)),
    "relay": (do(181, 2, 1), do(181, 2, 0)),
    "sprayer": (do(216, 1), do(216, 0)),
    "camera": (do(206, 20), do(206, 0)),
}


def at(north_m, east_m, alt=30.0):
    return MissionItem(16, Frame.HOME, lat=47 + north_m / 111_170, lon=8 + east_m / 76_050, alt=alt)


def strips(on, off, lines):
    return [TAKE_OFF, *(i for a, b in lines for i in (at(*a), on, at(*b), off)), RTL]


def legs_flown_with(on, off, items, is_on=False):
    legs, place = set(), None
    for item in items:
        if item.command in (16, 20):
            legs |= {(place, (item.lat, item.lon))} if is_on else set()
            place = item.lat, item.lon
        is_on = item == on or (is_on and item != off)
    return legs


@pytest.mark.parametrize("switch", SWITCHES)
def test_far_strips_are_blocks_of_their_own_and_only_they_are_flown_switched_on(switch):
    on, off = SWITCHES[switch]
    items = strips(on, off, [((0, east), (400, east)) for east in (400, 100, 300, 200)])
    mission = parse_items(items, HOME)
    assert len({stop.block for stop in mission.stops}) == 4
    for seed in range(5):
        after = assemble(mission, shuffled(mission, Random(seed))).items
        assert legs_flown_with(on, off, after) == legs_flown_with(on, off, items)
        assert len(after) == len(items)


@pytest.mark.parametrize("switch", SWITCHES)
def test_the_adjacent_lines_of_a_survey_stay_one_block(switch):
    ends = [(0, 0), (400, 0), (400, 40), (0, 40), (0, 80), (400, 80)]
    mission = parse_items(strips(*SWITCHES[switch], list(pairwise(ends))[::2]), HOME)
    assert len({stop.block for stop in mission.stops} - {None}) == 1
    assert all(stop.block for stop in mission.stops)


def test_a_drone_that_leaves_a_strip_half_way_switches_its_pump_off():
    on, off = SWITCHES["servo"]
    items = strips(on, off, [((0, 0), (400, 0))])
    mission, state = parse_items(items, HOME), state_after(items[:3])
    assert assemble(mission, [], prefix=(), suffix=WAY_HOME, state=state).items == (off, RTL)
    assert assemble(mission, mission.steps[1:], prefix=(), state=state).items == tuple(items[3:])


def test_a_servo_that_opens_and_shuts_at_one_stop_is_never_issued_anywhere_else():
    drop = [do(183, 9, 1900), do(93, 2), do(183, 9, 1100)]
    items = [TAKE_OFF, *(i for k in range(4) for i in (at(300 * k, 0), *drop)), at(0, 90), RTL]
    items[-1:-1] = [do(183, 10, 1900)]
    mission = parse_items(items, HOME)
    assert not any(stop.block or stop.pinned for stop in mission.stops)
    assert len(assemble(mission, mission.steps[::-1]).items) == len(items)


def test_a_load_stays_between_its_grab_and_its_release_and_is_never_let_go_early():
    items = [TAKE_OFF, at(0, 90), do(211, 1, 1), at(500, 0), at(900, 0), do(211, 1, 0), at(9, 9)]
    mission = parse_items(items, HOME)
    assert [bool(stop.block) for stop in mission.stops] == [True, True, True, False]
    leaving = assemble(mission, [], prefix=(), suffix=WAY_HOME, state=state_after(items[:3]))
    assert leaving.items == WAY_HOME


@pytest.mark.parametrize(
    "run",
    [
        [at(200, 0), at(200, 0, 3), do(183, 9, 1900), at(200, 0)],
        [at(200, 0), at(203, 2, 3), do(211, 1, 0), at(199, -2)],
        [at(200, 0), MissionItem(16, Frame.HOME, alt=3), MissionItem(16, Frame.HOME, alt=30)],
        [at(200, 0, 3), do(183, 9, 1900), at(200, 0)],
        [at(200, 0), at(200, 0, 3), do(183, 9, 1900)],
        [at(200, 0, 3), do(183, 9, 1900)],
    ],
)
def test_a_descent_is_one_stop_whose_legs_are_at_the_height_of_the_drawn_ones(run):
    _, stop, _ = parse_items([TAKE_OFF, at(0, 200), *run, at(400, 200), RTL], HOME).stops
    assert stop.items == tuple(run)
    assert stop.alt + stop.leg_rise_m == pytest.approx(30)


def test_close_stops_at_one_height_and_ordinary_slopes_stay_as_they_are():
    items = [TAKE_OFF, at(200, 0), at(203, 0), at(500, 0, 60), at(800, 0, 35), at(1100, 0, 60)]
    assert [stop.leg_rise_m for stop in parse_items(items, HOME).stops] == [0] * 5
