import math

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from tests.sim.flights import (
    RTL,
    TAKEOFF,
    airborne,
    distance_m,
    land,
    mission,
    parked,
    places,
    visited,
    waypoint,
)
from tests.sim.probe import HOME_ROW, Probe

OLD = [(300, 0), (300, 200), (0, 200)]
NEW = [(-300, 0), (-300, -200), (0, -200)]
ERROR, UNSUPPORTED, NO_SPACE, INVALID_SEQUENCE, DENIED, CANCELLED = 1, 3, 4, 13, 14, 15


def cruising(items=None, **setup):
    world, vehicle, pilot = airborne("ardupilot", items or mission(*OLD), **setup)
    world.run(10)
    return world, vehicle, pilot, Probe(world, vehicle)


def rewrite(probe, row, item):
    probe.mav.mission_write_partial_list_send(1, 1, row, row)
    return probe.acks() or probe.item(row, item)


def test_an_abandoned_upload_leaves_new_head_and_old_tail_and_that_is_flown():
    world, vehicle, _, probe = cruising()
    probe.count(6)
    for row, item in enumerate([HOME_ROW, TAKEOFF, waypoint(*NEW[0])]):
        probe.item(row, item)
    land(world, vehicle)
    assert visited(vehicle) == [NEW[0], *OLD[1:]]


def test_a_smaller_count_cuts_off_the_way_home_at_once_and_it_hovers():
    world, vehicle, _, probe = cruising()
    probe.count(4)
    world.run(600)
    assert visited(vehicle) == OLD[:2]
    assert vehicle.in_air and not vehicle.failsafe
    assert distance_m(vehicle.position, OLD[1]) < 0.5


def test_it_asks_again_every_second_ignores_a_cancel_and_gives_up_after_eight():
    *_, probe = cruising()
    probe.count(6)
    probe.mav.mission_ack_send(1, 1, CANCELLED)
    assert len(probe.wait("MISSION_REQUEST", 7.5)) == 7
    assert probe.acks(1) == [CANCELLED]


def test_an_item_out_of_turn_is_not_fatal():
    *_, probe = cruising()
    probe.count(2)
    assert probe.item(1, TAKEOFF) == [INVALID_SEQUENCE]
    assert probe.item(0, HOME_ROW) + probe.item(1, TAKEOFF) == [0]


def test_others_are_denied_during_an_upload():
    world, vehicle, _, probe = cruising()
    other = Probe(world, vehicle, component=100)
    probe.count(6)
    other.mav.mission_request_list_send(1, 1)
    assert other.acks() + other.count(6) == [DENIED, DENIED]


def test_a_write_slows_it_to_about_three_metres_a_second_and_costs_about_three_seconds():
    undisturbed_world, undisturbed, *_ = cruising()
    world, vehicle, pilot, probe = cruising()
    rewrite(probe, 5, RTL)
    speeds_m_s = []
    for _ in range(100):
        world.run(0.1)
        speeds_m_s.append(vehicle.ground_speed_m_s)
    land(world, vehicle)
    land(undisturbed_world, undisturbed)
    # The firmware slows to 3 m/s. The simulator is fitted to its times, and slows a little more.
    assert 2 < min(speeds_m_s) < 3.5
    assert world.now - undisturbed_world.now == pytest.approx(3, abs=0.5)
    assert "Auto mission changed, restarted command" in pilot.texts


def test_as_its_source_intends_only_the_next_three_waypoints_restart_the_leg():
    _, vehicle, _, probe = cruising(mission(*OLD, *NEW), restart_on_any_write=False)
    rewrite(probe, 5, waypoint(1, 1))
    assert not vehicle.truth.restarts
    rewrite(probe, 4, waypoint(2, 2))
    assert len(vehicle.truth.restarts) == 1


def test_with_a_new_target_it_first_runs_on_22_metres():
    world, vehicle, _, probe = cruising()
    start_m = distance_m(vehicle.position, (0, 0))
    rewrite(probe, 2, waypoint(*NEW[0]))
    world.run(10)
    furthest_m = max(distance_m(fix, (0, 0)) for fix in vehicle.track(0.1))
    assert furthest_m - start_m == pytest.approx(22, abs=3)


@pytest.mark.parametrize("by_writing", [True, False])
def test_a_write_or_a_set_current_cancels_the_pilots_pause(by_writing):
    world, vehicle, pilot, probe = cruising()
    world.finish(pilot.pause())
    world.run(10)
    assert (probe.ask_for(42).mission_state, vehicle.ground_speed_m_s) == (4, 0)
    if by_writing:
        rewrite(probe, 5, RTL)
        assert vehicle.truth.changes[-1].paused
    else:
        probe.command(224, 2)
    world.run(10)
    assert (probe.ask_for(42).mission_state, vehicle.ground_speed_m_s) == (3, 10)


def test_a_write_restarts_a_hold():
    world, vehicle, _, probe = cruising([TAKEOFF, waypoint(20, 0, hold_s=30), RTL])
    world.run(20)
    rewrite(probe, 3, RTL)
    written_s = world.now
    land(world, vehicle)
    assert vehicle.truth.visits[0].time_s - written_s == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("is_written", [False, True])
def test_a_write_drops_the_actions_that_wait_behind_a_condition(is_written):
    delay = MissionItem(Command.CONDITION_DELAY, params=(15, 0, 0, 0))
    servo = MissionItem(Command.SET_SERVO, params=(9, 1500, 0, 0))
    world, vehicle, _, probe = cruising([TAKEOFF, delay, servo, waypoint(300, 0), RTL])
    if is_written:
        rewrite(probe, 5, RTL)
    land(world, vehicle)
    assert any(done.item.command == servo.command for done in vehicle.truth.actions) != is_written


def test_a_partial_write_extends_the_mission_by_one_item_only():
    *_, probe = cruising()
    assert rewrite(probe, 7, RTL) == [ERROR]
    assert rewrite(probe, 6, RTL) + rewrite(probe, 7, RTL) == [0, 0]


def test_a_take_off_behind_the_return_flies_again_unless_a_landing_comes_between():
    again = [TAKEOFF, waypoint(*NEW[0]), RTL]
    for padding, flown in (([], [OLD[0], NEW[0]]), ([MissionItem(Command.LAND)], [OLD[0]])):
        world, vehicle, *_ = cruising([*mission(OLD[0]), *padding, *again])
        assert places(vehicle.route_ahead()) == flown
        land(world, vehicle)
        assert visited(vehicle) == flown


def test_set_current_during_take_off_abandons_the_climb():
    world, vehicle, pilot = parked("ardupilot")
    world.finish(pilot.upload(mission(*OLD)))
    world.finish(pilot.start())
    world.run_until(lambda: vehicle.position.alt_m > 5)
    world.finish(pilot.set_current(1))
    world.run_until(lambda: distance_m(vehicle.position, (0, 0)) > 30)
    assert vehicle.position.alt_m < 15


def test_too_many_items_change_nothing():
    _, vehicle, _, probe = cruising()
    assert probe.count(651) == [NO_SPACE]
    assert places(vehicle.mission) == OLD


@pytest.mark.parametrize(
    ("item", "ack"),
    [
        (replace(waypoint(1, 1), params=(0, math.nan, 0, 0)), 7),
        (replace(waypoint(1, 1), params=(0, 0, 0, math.nan)), 0),
        (replace(RTL, params=(0, 0, 0, math.nan)), 9),
        (MissionItem(31010), UNSUPPORTED),
    ],
)
def test_it_refuses_nan_but_for_a_waypoints_yaw_and_user_commands(item, ack):
    world, vehicle, _ = parked("ardupilot")
    assert Probe(world, vehicle).upload([HOME_ROW, item]) == ack


def test_items_read_back_rounded_and_row_zero_is_always_home():
    world, vehicle, pilot = parked("ardupilot")
    probe = Probe(world, vehicle)
    drawn = replace(waypoint(5, 5, alt=12.349), frame=6, params=(2.9, 3, 4, 90))
    probe.upload([waypoint(999, 999), drawn, waypoint(9, 9, hold_s=-1)])
    first, second = world.finish(pilot.download()).result
    assert (first.frame, first.params, second.params[0]) == (Frame.HOME, (2, 0, 0, 0), 65535)
    assert first.alt == pytest.approx(12.34, abs=1e-5)
    probe.mav.mission_request_int_send(1, 1, 0)
    assert probe.wait("MISSION_ITEM_INT")[0].x == 473977420


def test_the_report_of_a_waypoint_can_be_overwritten_by_that_of_its_action():
    servo = MissionItem(Command.SET_SERVO, params=(9, 1500, 0, 0))
    *_, probe = cruising([TAKEOFF, waypoint(300, 0), servo, waypoint(300, 50), RTL])
    assert [report.seq for report in probe.wait("MISSION_ITEM_REACHED", 200)] == [3, 4, 5]
