import math

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Mode
from tests.sim.flights import (
    HOME,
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
from tests.sim.probe import Probe, extension

OLD = [(300, 0), (300, 200), (0, 200)]
NEW = [(300, 0), (300, -200), (0, -200)]
ERROR, CANCELLED = 1, 15
ACK_ID, CURRENT_ID = "<BBBBI", "<HHBBI"


def cruising(items=None, autopilot="px4", **setup):
    world, vehicle, pilot = airborne(autopilot, items or mission(*OLD), **setup)
    world.run(12)
    return world, vehicle, pilot, Probe(world, vehicle)


def test_the_lists_id_is_the_one_that_real_firmware_gave():
    world, vehicle, _ = parked("px4")
    probe = Probe(world, vehicle)
    takeoff = MissionItem(22, 6, lat=47.3977420, lon=8.5455940, alt=20)
    probe.upload([takeoff, MissionItem(16, 6, (2, 0, 0, math.nan), 47.3986413, 8.5455940, 20), RTL])
    assert extension(probe.last("MISSION_ACK"), ACK_ID) == 0xA41870EE
    assert extension(probe.wait("MISSION_CURRENT", 1)[-1], CURRENT_ID) == 0xA41870EE


def test_an_abandoned_upload_changes_nothing_and_is_given_up_silently():
    _, vehicle, _, probe = cruising()
    probe.count(5)
    probe.item(0, TAKEOFF)
    assert len(probe.wait("MISSION_REQUEST_INT", 10)) == pytest.approx(19, abs=1)
    assert places(vehicle.mission) == OLD
    assert "MISSION_ACK" not in {message.get_type() for message in probe.heard}


def test_a_late_duplicate_after_an_aborted_upload_draws_accepted():
    _, vehicle, _, probe = cruising()
    probe.count(5)
    probe.item(0, TAKEOFF)
    probe.mav.mission_ack_send(1, 1, CANCELLED)
    assert probe.item(0, TAKEOFF) == [0]
    assert places(vehicle.mission) == OLD


def test_a_second_count_in_mid_transfer_or_during_an_unclosed_download_is_an_error():
    *_, probe = cruising()
    probe.count(5)
    probe.item(0, TAKEOFF)
    assert probe.count(5) == [ERROR]
    probe.mav.mission_ack_send(1, 1, CANCELLED)
    probe.mav.mission_request_list_send(1, 1)
    assert probe.count(5) == [ERROR]
    probe.mav.mission_ack_send(1, 1, 0)
    assert probe.count(5) == []


def test_a_download_out_of_order_is_an_error():
    *_, probe = cruising()
    probe.mav.mission_request_list_send(1, 1)
    probe.mav.mission_request_int_send(1, 1, 2)
    assert probe.acks() == [ERROR]


def test_with_its_target_unchanged_it_loses_no_speed():
    world, vehicle, _, probe = cruising()
    world.run(3)  # It is still gathering the last of its speed.
    probe.upload(mission(*NEW), current=1)
    for _ in range(50):
        world.run(0.1)
        assert vehicle.ground_speed_m_s == pytest.approx(5, abs=0.1)
    land(world, vehicle)
    assert visited(vehicle) == NEW


@pytest.mark.parametrize(("current", "flown"), [(1, [OLD[0], *NEW]), (None, NEW)])
def test_it_turns_back_to_a_flagged_item_that_it_has_passed_and_else_keeps_the_index(
    current, flown
):
    world, vehicle, _, probe = cruising()
    world.run_until(lambda: vehicle.truth.visits)
    world.run(20)
    probe.upload(mission(*NEW), current)
    land(world, vehicle)
    assert visited(vehicle) == flown


def test_an_identical_list_changes_nothing():
    _, vehicle, _, probe = cruising()
    probe.upload(mission(*NEW), current=1)
    probe.upload(mission(*NEW), current=3)
    assert vehicle.current == 1


def test_an_upload_never_resumes_from_hold():
    world, vehicle, pilot, probe = cruising()
    world.finish(pilot.pause())
    probe.upload(mission(*NEW), current=1)
    assert probe.wait("HEARTBEAT", 10)[-1].custom_mode == 0x03040000
    assert vehicle.ground_speed_m_s == 0


def test_the_speed_is_replayed_on_resume():
    world, vehicle, pilot, probe = cruising()
    speed = MissionItem(Command.CHANGE_SPEED, params=(1, 8, -1, 0))
    probe.upload([TAKEOFF, speed, waypoint(900, 0), RTL], current=2)
    world.finish(pilot.pause())
    world.finish(pilot.resume())
    world.run(20)
    assert vehicle.ground_speed_m_s == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize(
    ("autopilot", "items", "parameters"),
    [
        ("px4", [waypoint(300, 0), TAKEOFF, RTL], {}),
        ("px4", mission((300, 0), (3000, 0)), {}),
        ("px4", [waypoint(300, 0), RTL], {"MIS_TKO_LAND_REQ": 1}),
        ("px4-1.15", [waypoint(1500, 0), RTL], {}),
    ],
)
def test_an_infeasible_list_is_accepted_and_then_means_hold(autopilot, items, parameters):
    world, vehicle, pilot, probe = cruising(autopilot=autopilot, parameters=parameters)
    circle = MissionItem(Command.FENCE_CIRCLE_IN, Frame.SEA_LEVEL, (2000, 0, 0, 0), *HOME)
    world.finish(pilot.upload_fence([circle]))
    assert vehicle.flying_mission
    assert probe.upload(items, current=0) == 0
    assert probe.wait("MISSION_CURRENT", 1)[-1].mission_state == (autopilot == "px4")
    assert (vehicle.mode, places(vehicle.mission)) == (Mode.HOLD, places(items))
    assert "STATUSTEXT" not in {message.get_type() for message in probe.heard}


def test_an_upload_that_ends_between_items_can_be_lost_and_a_retry_works():
    actions = [MissionItem(Command.SET_ROI_NONE)] * 20
    items = [TAKEOFF, waypoint(100, 0), *actions, waypoint(300, 0), RTL]
    world, vehicle, _, probe = cruising(items, lost_upload_chance=1.0)
    world.run_until(lambda: vehicle.truth.visits)
    assert probe.upload(mission(*NEW), current=1) == 0
    promised = extension(probe.last("MISSION_ACK"), ACK_ID)
    assert extension(probe.wait("MISSION_CURRENT", 2)[-1], CURRENT_ID) != promised
    assert len(vehicle.mission) == len(items)
    probe.upload(mission(*NEW), current=1)
    assert extension(probe.wait("MISSION_CURRENT", 2)[-1], CURRENT_ID) == promised


@pytest.mark.parametrize(
    ("item", "ack_on_main", "ack_on_1_15"),
    [
        (replace(waypoint(1, 1), frame=Frame.TERRAIN), 2, 2),
        (replace(waypoint(1, 1), command=Command.SPLINE_WAYPOINT), 3, 3),
        (replace(waypoint(1, 1), command=Command.LOITER_TURNS), 3, 3),
        (MissionItem(Command.CONDITION_YAW), 3, 3),
        (replace(waypoint(1, 1), command=Command.SET_ROI, params=(3, 0, 0, 0)), 10, 0),
        (replace(RTL, frame=Frame.HOME), 3, 3),
        (replace(waypoint(1, 1), params=(0, 0, 5, 0)), 8, 0),
    ],
)
def test_it_refuses_what_real_firmware_refuses(item, ack_on_main, ack_on_1_15):
    for autopilot, ack in (("px4", ack_on_main), ("px4-1.15", ack_on_1_15)):
        world, vehicle, _ = parked(autopilot)
        assert Probe(world, vehicle).upload([item]) == ack


def test_items_read_back_in_the_int_frames_with_yaw_wrapped():
    world, vehicle, _ = parked("px4")
    probe = Probe(world, vehicle)
    probe.upload([replace(waypoint(1, 1), params=(0, 0, 0, -90))])
    probe.mav.mission_request_list_send(1, 1)
    probe.mav.mission_request_int_send(1, 1, 0)
    (item,) = probe.wait("MISSION_ITEM_INT")
    assert (item.frame, item.param4) == (6, 270)


def test_progress_comes_once_a_second_at_the_acceptance_radius_and_repeats():
    world, vehicle, _, probe = cruising()
    assert probe.command(511, 42, 100_000) != [0]
    assert len(probe.wait("MISSION_CURRENT", 10)) == 10
    world.run_until(lambda: vehicle.truth.visits)
    assert distance_m(vehicle.position, OLD[0]) == pytest.approx(9.5, abs=0.5)
    assert [reached.seq for reached in probe.wait("MISSION_ITEM_REACHED", 20)] == [1] * 11


def test_integer_parameters_are_copied_bit_for_bit():
    *_, probe = cruising(parameters={"MIS_TKO_LAND_REQ": 1})
    probe.mav.param_request_read_send(1, 1, b"MIS_TKO_LAND_REQ", -1)
    assert extension(probe.wait("PARAM_VALUE")[0], "<i") == 1


def test_a_mission_that_ends_in_the_air_ends_in_hold_and_an_upload_does_not_resume_it():
    world, vehicle, _, probe = cruising([TAKEOFF, waypoint(100, 0)])
    world.run(30)
    probe.upload(mission(*NEW), current=1)
    assert probe.wait("MISSION_CURRENT", 10)[-1].mission_state == 5
    assert (vehicle.mode, vehicle.ground_speed_m_s) == (Mode.HOLD, 0)
