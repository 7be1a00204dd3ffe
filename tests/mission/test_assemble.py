import math

from msgspec.structs import replace

from planner.mission.assemble import WAY_HOME, assemble, take_off
from planner.mission.model import Home, Mission, Position, Stop
from planner.mission.parse import parse_items
from tests.mission.making import HOME, PHOTO, RTL, TAKE_OFF, do, nav, speed, wp

NEW = Stop("new", 47.5, 8.5, 40.0, hold_s=3.0)


def commands(assembly):
    return [item.command for item in assembly.items]


def test_what_we_build_suits_both_autopilots():
    assembly = assemble(Mission(home=HOME), [NEW], prefix=take_off(HOME, 25), suffix=WAY_HOME)
    up, stop, back = assembly.items
    assert assembly.owners == (None, "new", None)
    assert (up.command, up.frame, up.lat, up.alt) == (22, 3, 47, 25)
    assert stop.params[:3] == (3, 0, 0) and math.isnan(stop.params[3])
    assert (back.command, back.frame, back.params, back.lat) == (20, 2, (0, 0, 0, 0), 0)


def test_a_block_entered_midway_gets_its_state_and_the_way_home_switches_it_off():
    items = [TAKE_OFF, wp(1), speed(4), do(206, 20), wp(2), wp(3), wp(4), do(206, 0), RTL]
    mission = parse_items(items, HOME)
    sortie = assemble(
        mission, mission.steps[2:3], prefix=take_off(HOME, 30), suffix=WAY_HOME, cruise_m_s=10
    )
    assert sortie.items[1:] == (speed(4), do(206, 20), wp(3), speed(10), do(206, 0), RTL)


def test_a_drone_in_the_air_is_not_told_again_what_is_in_force():
    mission = parse_items([TAKE_OFF, speed(4), wp(1), wp(2), RTL], HOME)
    assert assemble(mission, mission.steps[1:], prefix=(), state=(speed(4),)).items == (wp(2), RTL)


def test_a_new_stop_is_flown_at_the_opening_speed_and_looks_at_nothing():
    mission = parse_items([speed(7), TAKE_OFF, wp(1), nav(201, 9), speed(3), wp(2), RTL], HOME)
    first, second = mission.steps
    items = assemble(mission, [first, NEW, second]).items
    assert items[5:7] == (do(201), speed(7))
    assert items[8:11] == (nav(201, 9), speed(3), wp(2))


def test_a_moved_stop_keeps_its_actions():
    mission = parse_items([wp(1), PHOTO], HOME)
    moved = replace(mission.steps[0], lat=46.0, alt=60.0, hold_s=9.0)
    assert assemble(mission, [moved]).items == (replace(wp(1, alt=60.0, p1=9.0), lat=46.0), PHOTO)


def test_a_hold_on_a_command_that_has_none_becomes_a_waypoint_of_the_same_stop():
    mission = parse_items([nav(18, 1, p1=2.0)], HOME)
    assembly = assemble(mission, [replace(mission.steps[0], hold_s=9.0)])
    assert [(item.command, item.params[0]) for item in assembly.items] == [(18, 2), (16, 9)]
    assert len(set(assembly.owners)) == 1


def test_a_detour_takes_the_altitude_frame_of_its_stop():
    mission = parse_items([wp(1, alt=450.0, frame=0), RTL], HOME)
    detours = [[Position(47.1, 8.1, 40)], [Position(47.2, 8.2, 50)]]
    items = assemble(mission, mission.steps, detours=detours).items
    assert [(item.frame, item.alt) for item in items[:3]] == [(0, 440), (0, 450), (0, 450)]


def test_a_detour_never_blends_frames_when_homes_elevation_is_unknown():
    mission = parse_items([wp(1, alt=600.0, frame=0), wp(2)], Home(47, 8))
    detours = [[], [Position(47.1, 8.1, 315)]]
    detour = assemble(mission, mission.steps, detours=detours).items[1]
    assert (detour.frame, detour.alt) == (3, 30)


def test_land_here_stays_where_it_was_drawn_when_a_stop_comes_between():
    mission = parse_items([TAKE_OFF, wp(1), nav(21, alt=0.0)], HOME)
    assert assemble(mission, [*mission.steps, NEW]).items[-1] == nav(21, 1, alt=0.0)


def test_a_jump_whose_target_is_gone_is_reported_and_aims_at_what_follows():
    mission = parse_items([wp(1), wp(2), wp(3), do(177, 1, 2), wp(4)], HOME)
    first, _, third, jump, last = mission.steps
    shorter = assemble(mission, [first, third, jump, last])
    assert (shorter.items[2], shorter.lost_jumps) == (do(177, 1, 2), (jump.id,))
    assert commands(assemble(mission, [first, jump, last])) == [16, 16]
