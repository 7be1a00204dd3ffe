"""Batteries, their gauges and failsafes, reboots, and where a return goes."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Battery, Mode
from sim.real_time import RealTime
from sim.serve import Controls
from tests.sim.flights import airborne, distance_m, land, mission, parked, visited, waypoint
from tests.sim.probe import Probe

LONG = mission((900, 0), (900, 900), (0, 900))
SMALL = Battery.lasting(300)
HALF_MAH = SMALL.rated_mah / 2
EARLY = {"BAT_LOW_THR": 0.7, "BAT_CRIT_THR": 0.5, "BAT_EMERGEN_THR": 0.1}


def gauges(probe):
    probe.mav.command_long_send(1, 1, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, 147, *[0] * 6)
    return {each.id: each.battery_remaining for each in probe.wait("BATTERY_STATUS", 0.01)}


@pytest.mark.parametrize(
    ("autopilot", "parameters", "mode"),
    [
        ("ardupilot", {"BATT_LOW_MAH": HALF_MAH, "BATT_FS_LOW_ACT": 2}, Mode.RETURN),
        ("ardupilot", {"BATT_CRT_MAH": HALF_MAH, "BATT_FS_CRT_ACT": 1}, Mode.LAND),
        ("px4", EARLY | {"COM_LOW_BAT_ACT": 3}, Mode.RETURN),
        ("px4", EARLY | {"COM_LOW_BAT_ACT": 2}, Mode.LAND),
    ],
)
def test_a_battery_failsafe_that_is_set_in_flight_acts_at_its_level(autopilot, parameters, mode):
    world, vehicle, pilot = airborne(autopilot, LONG, battery=SMALL)
    for name, value in parameters.items():
        world.finish(pilot.set_parameter(name, value))
    world.run_until(lambda: vehicle.failsafe)
    assert vehicle.battery.remaining_percent == pytest.approx(50, abs=0.5)
    world.run(6)
    assert vehicle.mode is mode


def test_a_low_voltage_must_last_ten_seconds():
    parameters = {"BATT_LOW_VOLT": 4 * 3.84, "BATT_FS_LOW_ACT": 2}
    world, vehicle, _ = airborne("ardupilot", LONG, battery=SMALL, parameters=parameters)
    world.run_until(lambda: vehicle.failsafe)
    assert vehicle.battery.remaining_percent == pytest.approx(50 - 100 * 11 / 300, abs=0.7)


def test_a_failsafe_that_only_warns_says_critical_flies_on_and_forbids_arming():
    parameters = {"BATT_LOW_MAH": 0.95 * SMALL.rated_mah}
    world, vehicle, pilot = airborne(
        "ardupilot", mission((300, 0)), battery=SMALL, parameters=parameters
    )
    probe = Probe(world, vehicle)
    world.run(15)
    assert probe.last("HEARTBEAT").system_status == mavlink.MAV_STATE_CRITICAL
    land(world, vehicle)
    assert visited(vehicle) == [(300, 0)]
    with pytest.raises(RuntimeError, match="command 400"):
        world.finish(pilot.start())
    vehicle.swap_battery()
    world.finish(pilot.start())


def test_px4_comes_home_when_its_flight_time_is_up():
    world, vehicle, _ = airborne("px4", LONG, parameters={"COM_FLT_TIME_MAX": 60})
    land(world, vehicle)
    ((time_s, cause),) = vehicle.truth.failsafes
    assert (cause, visited(vehicle)) == ("flight time", []) and 60 < time_s < 66


@pytest.mark.parametrize(("autopilot", "shown"), [("ardupilot", 100), ("px4", 50)])
def test_only_ardupilot_takes_a_half_used_battery_for_full(autopilot, shown):
    world, vehicle, _ = parked(autopilot, battery=SMALL, charge_percent=50)
    probe = Probe(world, vehicle)
    assert gauges(probe) == {0: shown}
    assert probe.last("BATTERY_STATUS").voltages[0] == 4 * 3840


def test_ardupilots_gauge_counts_against_the_capacity_that_it_is_told():
    told = {"BATT_CAPACITY": round(2 * SMALL.rated_mah)}
    world, vehicle, _ = airborne("ardupilot", LONG, battery=SMALL, parameters=told)
    world.run_until(lambda: vehicle.battery.remaining_percent < 59)
    assert gauges(Probe(world, vehicle)) == {0: 79}


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_two_packs_are_reported_apart_and_the_emptier_one_is_the_truth(autopilot):
    world, vehicle, _ = airborne(autopilot, LONG, battery=Battery.lasting(300, packs=2))
    world.run_until(lambda: vehicle.battery.remaining_percent < 45)
    assert gauges(Probe(world, vehicle)) == {0: 54, 1: 44}


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
@pytest.mark.parametrize(("rally", "landing"), [((280, 60), (280, 60)), ((-50, 0), (0, 0))])
def test_a_return_goes_to_a_rally_point_that_is_nearer_than_home(autopilot, rally, landing):
    world, vehicle, pilot = airborne(autopilot, mission((300, 0)))
    at = waypoint(*rally)
    point = MissionItem(Command.RALLY_POINT, Frame.HOME, lat=at.lat, lon=at.lon, alt=20)
    world.finish(pilot.upload_rally_points([point]))
    land(world, vehicle)
    assert distance_m(vehicle.position, landing) < 0.1


@pytest.mark.parametrize(
    ("autopilot", "parameter"), [("ardupilot", "MIS_OPTIONS"), ("px4", "SYS_DM_BACKEND")]
)
def test_the_firmwares_own_parameter_makes_a_reboot_lose_the_mission(autopilot, parameter):
    world, _, pilot = parked(autopilot)
    world.finish(pilot.upload(LONG))
    for value, count in ((0, len(LONG)), (1, 0)):
        world.finish(pilot.set_parameter(parameter, value))
        world.finish(pilot.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1))
        assert len(world.finish(pilot.download()).result) == count


@pytest.mark.parametrize("name", ["ardupilot", "px4"])
def test_typed_words_start_the_mission_and_change_the_pace(name):
    world, vehicle, pilot = parked(name)
    clock = RealTime(world)
    controls = Controls(clock, vehicle)
    assert "no mission" in controls.obey("start")
    world.finish(pilot.upload(mission((50, 0))))
    controls.obey("start")
    assert "already" in controls.obey("start")
    world.run_until(lambda: vehicle.in_air)
    land(world, vehicle)
    assert len(vehicle.truth.visits) == 1 and controls.news() == []
    for wrong in ("0", "nan", "fast", "1e9"):
        assert "must be a number" in controls.obey(f"speedup {wrong}") and clock.speedup == 1
    controls.obey("speedup 20")
    assert clock.speedup == 20


def test_typed_words_swap_the_battery_on_the_ground_and_reboot():
    world, vehicle, _ = airborne("px4", mission((50, 0)), battery=SMALL)
    obey = Controls(RealTime(world), vehicle).obey
    assert "only on the ground" in obey("swap")
    land(world, vehicle)
    assert "`swap`" in obey("swop") and vehicle.battery.remaining_percent < 90
    obey("swap")
    obey("reboot")
    assert vehicle.battery.remaining_percent == 100 and vehicle.mission
    obey("reboot empty")
    assert not vehicle.mission
