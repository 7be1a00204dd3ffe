"""Payloads as a ground station sees them, signing, and the ground."""

import math

import pytest
from msgspec.structs import replace
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.items import Frame, MissionItem
from sim.setup import DEFAULT_ELEVATION_M
from tests.sim.flights import MAP, RTL, TAKEOFF, airborne, land, metres, mission, parked, waypoint
from tests.sim.probe import Probe

RELEASE = MissionItem(mavlink.MAV_CMD_DO_GRIPPER, params=(1, 0, 0, 0))
LOWER = MissionItem(mavlink.MAV_CMD_DO_WINCH, params=(1, 1, 6, 0))
SERVO = MissionItem(mavlink.MAV_CMD_DO_SET_SERVO, params=(9, 1900, 0, 0))


def slope(lat, lon):
    """Rises one metre in five northwards, and is unknown from 500 m on."""
    north_m = MAP.point(lat, lon).north
    return DEFAULT_ELEVATION_M + north_m / 5 if north_m < 500 else math.nan


def test_ardupilot_shows_its_gripper_by_text_and_its_winch_and_servo_in_telemetry():
    items = [TAKEOFF, waypoint(50, 0), RELEASE, LOWER, SERVO, waypoint(300, 0), RTL]
    world, vehicle, pilot = airborne("ardupilot", items)
    probe = Probe(world, vehicle)
    assert probe.ask_for(mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW).servo9_raw == 0
    world.run_until(lambda: vehicle.truth.visits)
    world.run(2)
    assert "Gripper Released" in pilot.texts
    assert probe.ask_for(mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW).servo9_raw == 1900
    assert probe.ask_for(9005).line_length == pytest.approx(2, abs=0.1)
    world.run(10)
    assert probe.ask_for(9005).line_length == 6


def test_px4_sends_payload_commands_on_its_links_and_waits_for_their_timeout():
    items = [TAKEOFF, waypoint(50, 0), RELEASE, LOWER, waypoint(300, 0), RTL]
    world, vehicle, _ = airborne("px4", items, parameters={"MIS_COMMAND_TOUT": 5.0})
    probe = Probe(world, vehicle)
    world.run_until(lambda: vehicle.current == 4)
    sent = [each.command for each in probe.heard if each.get_type() == "COMMAND_LONG"]
    assert sent == [RELEASE.command, LOWER.command]
    assert metres(vehicle.position) == pytest.approx((50, 0), abs=0.5)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_once_it_has_a_key_it_signs_and_ignores_what_is_unsigned(autopilot):
    world, vehicle, _ = parked(autopilot)
    probe, key = Probe(world, vehicle), bytes(range(32))
    probe.mav.setup_signing_send(1, 1, key, 1000)
    world.run(0.1)
    assert probe.command(mavlink.MAV_CMD_REQUEST_MESSAGE, 242) == []
    signing = probe.mav.signing
    signing.secret_key, signing.timestamp, signing.sign_outgoing = key, 2000, True
    assert probe.command(mavlink.MAV_CMD_REQUEST_MESSAGE, 242) == [0]
    assert probe.last("HOME_POSITION").get_signed()
    probe.mav.setup_signing_send(1, 1, bytes(32), 0)
    signing.secret_key, signing.sign_outgoing = None, False
    world.run(0.1)
    assert probe.command(mavlink.MAV_CMD_REQUEST_MESSAGE, 242) == [0]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_level_leg_into_a_slope_ends_where_it_meets_the_ground(autopilot):
    world, vehicle, _ = airborne(autopilot, mission((400, 0)), terrain=slope)
    land(world, vehicle)
    (crash,) = vehicle.truth.crashes
    assert metres(crash)[0] == pytest.approx(30 * 5, abs=6) and not vehicle.truth.visits


def test_it_flies_a_terrain_frame_and_lands_on_the_slope_where_home_is_then_set():
    high = replace(waypoint(400, 0), frame=Frame.TERRAIN)
    items = [TAKEOFF, high, MissionItem(mavlink.MAV_CMD_NAV_LAND)]
    world, vehicle, pilot = airborne("ardupilot", items, terrain=slope)
    land(world, vehicle)
    assert vehicle.truth.visits[0].position.alt_m == pytest.approx(80 + 30, abs=0.1)
    assert vehicle.position.alt_m == pytest.approx(80, abs=0.1) and not vehicle.truth.crashes
    world.finish(pilot.start())
    probe = Probe(world, vehicle)
    assert probe.ask_for(242).altitude / 1000 == pytest.approx(DEFAULT_ELEVATION_M + 80, abs=0.1)
    assert abs(probe.ask_for(33).relative_alt) < 100


@pytest.mark.parametrize(("autopilot", "height_m"), [("px4", 10), ("px4-1.15", 20)])
def test_px4_main_comes_down_at_once_on_a_sloping_leg_and_1_15_keeps_to_it(autopilot, height_m):
    world, vehicle, _ = airborne(autopilot, mission((400, 0, 10)))
    world.run_until(lambda: metres(vehicle.position)[0] > 200)
    assert vehicle.position.alt_m == pytest.approx(height_m, abs=1)
