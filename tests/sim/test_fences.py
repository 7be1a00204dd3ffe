"""Each firmware's fences, set and switched through MAVLink. The reactions are its source's."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Mode
from tests.sim.flights import airborne, distance_m, land, mission, parked, visited, waypoint
from tests.sim.probe import Probe

FAR = mission((100, 0), (400, 0))


def keep_out(north_m, east_m, radius_m):
    at = waypoint(north_m, east_m)
    return [MissionItem(Command.FENCE_CIRCLE_OUT, Frame.HOME, (radius_m, 0, 0, 0), at.lat, at.lon)]


def set_parameters(world, pilot, **values):
    for name, value in values.items():
        world.finish(pilot.set_parameter(name, value))


def fence_bits(probe):
    status = probe.ask_for(mavlink.MAVLINK_MSG_ID_SYS_STATUS)
    masks = (f"onboard_control_sensors_{name}" for name in ("present", "enabled", "health"))
    return tuple(bool(getattr(status, mask) & mavlink.MAV_SYS_STATUS_GEOFENCE) for mask in masks)


@pytest.mark.parametrize(("action", "mode"), [(1, Mode.RETURN), (2, Mode.LAND), (4, Mode.HOLD)])
def test_ardupilot_takes_a_mission_beyond_its_circle_and_reacts_at_the_breach(action, mode):
    world, vehicle, pilot = airborne("ardupilot", FAR)
    set_parameters(world, pilot, FENCE_RADIUS=200, FENCE_ACTION=action, FENCE_ENABLE=1)
    world.run_until(lambda: vehicle.truth.breaches)
    world.run(0.1)
    assert vehicle.mode is mode and not vehicle.failsafe
    assert distance_m(vehicle.truth.breaches[0].position, (0, 0)) == pytest.approx(201, abs=2)
    assert "Circle fence breached" in pilot.texts


def test_a_fence_that_only_reports_or_is_off_lets_the_mission_go_on():
    for parameters, breached in (({"FENCE_ENABLE": 1, "FENCE_ACTION": 0}, True), ({}, False)):
        world, vehicle, pilot = airborne("ardupilot", FAR, parameters=parameters)
        world.finish(pilot.upload_fence(keep_out(50, 0, 10)))
        assert fence_bits(Probe(world, vehicle)) == (True, False, True)
        land(world, vehicle)
        assert len(visited(vehicle)) == 2 and bool(vehicle.truth.breaches) == breached


def test_ardupilot_returns_under_its_ceiling_after_a_breach_of_the_circle():
    limits = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 40, "RTL_ALT": 8000}
    world, vehicle, _ = airborne("ardupilot", FAR, parameters=limits)
    land(world, vehicle)
    assert max(fix.alt_m for fix in vehicle.track()) == pytest.approx(38, abs=0.1)


def test_ardupilot_comes_home_when_it_climbs_through_its_ceiling():
    limits = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 40}
    world, vehicle, _ = airborne("ardupilot", mission((100, 0, 60)), parameters=limits)
    land(world, vehicle)
    assert [breach.fence for breach in vehicle.truth.breaches] == ["Max Alt"]
    assert not visited(vehicle)


@pytest.mark.parametrize(("height_m", "breaches"), [(15, []), (5, ["Min Alt"])])
def test_the_floor_counts_only_between_the_climb_and_the_landing(height_m, breaches):
    limits = {"FENCE_ENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 10}
    world, vehicle, _ = airborne("ardupilot", mission((100, 0, height_m)), parameters=limits)
    land(world, vehicle)
    assert [breach.fence for breach in vehicle.truth.breaches] == breaches


def test_a_command_switches_the_fence_and_only_sys_status_shows_it():
    world, vehicle, _ = airborne("ardupilot", FAR, parameters={"FENCE_ACTION": 4})
    probe = Probe(world, vehicle)
    assert probe.command(mavlink.MAV_CMD_DO_FENCE_ENABLE, 1) == [0]
    assert fence_bits(probe) == (True, True, True) and vehicle.parameters["FENCE_ENABLE"] == 0
    world.run_until(lambda: vehicle.truth.breaches)
    assert fence_bits(probe) == (True, True, False)
    probe.command(mavlink.MAV_CMD_DO_FENCE_ENABLE, 0)
    world.run(1)
    assert fence_bits(probe) == (True, False, True)


@pytest.mark.parametrize("when", [1, 3], ids=["after the take-off", "when armed"])
def test_a_fence_that_enables_itself_is_on_only_in_flight(when):
    world, vehicle, _ = airborne("ardupilot", FAR, parameters={"FENCE_AUTOENABLE": when})
    probe = Probe(world, vehicle)
    assert fence_bits(probe)[1]
    land(world, vehicle)
    assert vehicle.truth.breaches and not fence_bits(probe)[1]


def test_ardupilot_will_not_arm_inside_a_keep_out_zone():
    world, _, pilot = parked("ardupilot", parameters={"FENCE_ENABLE": 1})
    world.finish(pilot.upload(FAR))
    world.finish(pilot.upload_fence(keep_out(0, 0, 10)))
    world.run(1)
    with pytest.raises(RuntimeError, match="command 400"):
        world.finish(pilot.start())


@pytest.mark.parametrize("limit", [{"GF_MAX_HOR_DIST": 300.0}, {"GF_MAX_VER_DIST": 50.0}])
def test_px4_accepts_a_list_beyond_its_fence_and_then_holds_whatever_the_action(limit):
    world, vehicle, pilot = airborne("px4", mission((100, 0)), parameters=limit | {"GF_ACTION": 0})
    world.finish(pilot.upload(mission((100, 0), (400, 0, 60))))
    assert vehicle.mode is Mode.HOLD and not vehicle.truth.breaches
    with pytest.raises(RuntimeError, match="result 1"):
        world.finish(pilot.resume())


def test_px4_flies_on_when_its_range_is_cut_and_at_the_breach_holds_before_it_returns():
    world, vehicle, pilot = airborne("px4", FAR)
    set_parameters(world, pilot, GF_MAX_HOR_DIST=200.0, GF_ACTION=3)
    world.run_until(lambda: vehicle.truth.breaches)
    world.run(4.5)
    assert vehicle.mode is Mode.HOLD and vehicle.failsafe
    world.run(1)
    assert vehicle.mode is Mode.RETURN
    land(world, vehicle)
    assert visited(vehicle) == [(100, 0)] and not vehicle.failsafe


def test_a_pilots_change_of_mode_ends_px4s_fence_failsafe():
    world, vehicle, pilot = airborne("px4", FAR)
    world.finish(pilot.upload_fence(keep_out(200, 0, 20)))
    world.run_until(lambda: vehicle.failsafe)
    world.finish(pilot.set_mode(Mode.RETURN))
    land(world, vehicle)
    assert len(vehicle.truth.breaches) == 1 and distance_m(vehicle.position, (0, 0)) < 1


def test_px4_stores_a_shape_that_shuts_home_out_and_ignores_it():
    world, vehicle, pilot = airborne("px4", FAR)
    world.finish(pilot.upload_fence(keep_out(0, 0, 500)))
    land(world, vehicle)
    assert vehicle.fence and len(visited(vehicle)) == 2
