import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Battery, Mode, Radio, Setup, World
from sim.geography import LocalMap, Vector
from tests.sim.flights import (
    AUTOPILOTS,
    RTL,
    TAKEOFF,
    airborne,
    distance_m,
    land,
    metres,
    mission,
    parked,
    places,
    visited,
    waypoint,
)
from tests.sim.probe import Probe, item_message

SQUARE = [(300, 0), (300, 200), (0, 200)]
each_autopilot = pytest.mark.parametrize("autopilot", AUTOPILOTS)


@each_autopilot
def test_a_mission_is_flown_in_order_and_ends_disarmed_at_home(autopilot):
    world, vehicle, _ = airborne(autopilot, mission(*SQUARE))
    assert places(vehicle.route_ahead()) == SQUARE
    land(world, vehicle)
    (landing,) = vehicle.truth.landings
    assert visited(vehicle) == SQUARE
    assert distance_m(landing.position, (0, 0)) < 0.1
    assert max(fix.alt_m for fix in vehicle.track()) == pytest.approx(30, abs=0.1)


@each_autopilot
def test_a_jump_is_taken_as_often_as_it_says_and_the_route_ahead_knows(autopilot):
    jump = MissionItem(Command.JUMP, params=(1, 2, 0, 0))
    items = [TAKEOFF, waypoint(50, 0), waypoint(50, 50), jump, waypoint(0, 50), RTL]
    world, vehicle, _ = airborne(autopilot, items)
    foreseen = places(vehicle.route_ahead())
    land(world, vehicle)
    assert visited(vehicle) == foreseen == [(50, 0), (50, 50)] * 3 + [(0, 50)]


@each_autopilot
def test_a_loop_of_nothing_but_a_jump_does_not_stop_time(autopilot):
    items = [TAKEOFF, waypoint(20, 0), MissionItem(Command.JUMP, params=(2, -1, 0, 0))]
    world, vehicle, _ = airborne(autopilot, items)
    world.run(20)
    assert (visited(vehicle), vehicle.route_ahead()) == ([(20, 0)], [])


@each_autopilot
def test_a_speed_change_lasts_and_a_climb_is_limited(autopilot):
    speed = MissionItem(Command.CHANGE_SPEED, params=(1, 3, -1, 0))
    items = [TAKEOFF, speed, waypoint(100, 0), waypoint(101, 0, alt=90), waypoint(200, 0, alt=90)]
    world, vehicle, _ = airborne(autopilot, items)
    world.run(150)
    steps = list(pairwise(vehicle.track(1.0)))
    assert max(distance_m(a, metres(b)) for a, b in steps) == pytest.approx(3, abs=0.05)
    assert 2.4 < max(b.alt_m - a.alt_m for a, b in steps) < 3.05


def test_in_six_metres_a_second_of_wind_it_makes_4_3_upwind_and_10_downwind():
    world, vehicle, _ = airborne("ardupilot", mission((2000, 0)), wind=(0, 6))
    world.run(20)
    assert vehicle.ground_speed_m_s == pytest.approx(4.3)
    vehicle.set_wind(180, 6)
    world.run(20)
    assert vehicle.ground_speed_m_s == pytest.approx(10)


@pytest.mark.parametrize("is_estimated", [True, False])
def test_each_firmware_reports_the_wind_in_its_own_way(is_estimated):
    setup = {"wind": (270, 4), "wind_estimate": is_estimated}
    wind = Probe(*airborne("ardupilot", mission(*SQUARE), **setup)[:2]).ask_for(168)
    assert (wind.direction % 360, wind.speed) == ((270, 4) if is_estimated else (180, 0))
    winds = Probe(*airborne("px4", mission(*SQUARE), **setup)[:2]).wait("WIND_COV", 1)
    assert [(round(wind.wind_x), wind.wind_y) for wind in winds] == [(0, 4)] * is_estimated


@each_autopilot
def test_a_weak_battery_shows_in_telemetry_runs_out_and_can_be_swapped(autopilot):
    pack = Battery(capacity_wh=10, health=0.5, hover_w=180, drag_w=0, climb_w=0)
    world, vehicle, pilot = airborne(autopilot, mission((800, 0)), battery=pack)
    world.run(52 - world.now)
    assert Probe(world, vehicle).ask_for(147).battery_remaining == pytest.approx(50, abs=3)
    land(world, vehicle)
    assert vehicle.failsafe and vehicle.truth.landings[0].battery_percent == 0
    vehicle.swap_battery(Battery())
    world.finish(pilot.start())
    land(world, vehicle)
    assert visited(vehicle) == [(800, 0)]


@each_autopilot
def test_a_pause_and_a_change_of_mode_stop_it_and_it_goes_on_afterwards(autopilot):
    world, vehicle, pilot = airborne(autopilot, mission(*SQUARE))
    for stop, go in (
        (pilot.pause, pilot.resume),
        (lambda: pilot.set_mode(Mode.MANUAL), lambda: pilot.set_mode(Mode.MISSION)),
    ):
        world.run(20)
        world.finish(stop())
        world.run(10)
        assert (vehicle.flying_mission, vehicle.ground_speed_m_s) == (False, 0)
        assert vehicle.truth.states[-1].author == (255, 190)
        world.finish(go())
    land(world, vehicle)
    assert visited(vehicle) == SQUARE


@each_autopilot
def test_a_failsafe_is_critical_and_brings_it_home(autopilot):
    world, vehicle, _ = airborne(autopilot, mission(*SQUARE))
    world.run(15)
    vehicle.trigger_failsafe()
    assert Probe(world, vehicle).wait("HEARTBEAT", 1)[-1].system_status == 5
    land(world, vehicle)
    assert not visited(vehicle) and distance_m(vehicle.position, (0, 0)) < 0.1


def test_crossing_into_a_fenced_circle_ends_the_mission():
    world, vehicle, pilot = airborne("ardupilot", mission(*SQUARE), parameters={"FENCE_ENABLE": 1})
    centre = waypoint(150, 0)
    circle = MissionItem(5004, Frame.SEA_LEVEL, (20, 0, 0, 0), centre.lat, centre.lon)
    world.finish(pilot.upload_fence([circle]))
    world.run_until(lambda: vehicle.mode == Mode.RETURN)
    assert 10 <= distance_m(vehicle.position, (150, 0)) <= 20


@each_autopilot
def test_a_reboot_keeps_the_mission_and_restarts_the_clock(autopilot):
    world, vehicle, pilot = parked(autopilot)
    probe = Probe(world, vehicle)
    world.finish(pilot.upload(mission(*SQUARE)))
    before_ms = probe.ask_for(33).time_boot_ms
    vehicle.reboot()
    assert not probe.wait("HEARTBEAT", 2)
    world.run(2)
    assert probe.ask_for(33).time_boot_ms < before_ms
    assert places(world.finish(pilot.download()).result) == SQUARE


def test_ardupilot_streams_only_what_each_link_asks_for():
    world, vehicle, _ = parked("ardupilot")
    asking, silent = Probe(world, vehicle), Probe(world, vehicle, component=100)
    asking.command(511, 33, 250_000)
    assert len(asking.wait("GLOBAL_POSITION_INT", 10)) == 40
    assert not silent.wait("GLOBAL_POSITION_INT", 10)


def test_ardupilot_routes_to_a_companion_only_after_hearing_it():
    world, vehicle, pilot = parked("ardupilot")
    probe = Probe(world, vehicle)
    task = pilot.command(31010, component=191)
    assert not probe.wait("COMMAND_LONG", 1)
    assert task.done and not task.ok
    probe.mav.heartbeat_send(18, 8, 0, 0, 4)
    pilot.command(31010, component=191)
    assert probe.wait("COMMAND_LONG", 0.1)[0].command == 31010


def test_px4_routes_nothing_with_forwarding_off():
    world, vehicle, pilot = parked("px4", forwarding=False)
    probe = Probe(world, vehicle)
    probe.mav.heartbeat_send(18, 8, 0, 0, 4)
    task = pilot.command(31010, component=191)
    assert not probe.wait("COMMAND_LONG", 5) and not task.done


def test_a_parameter_that_is_set_changes_the_flight():
    world, vehicle, _ = airborne("ardupilot", mission((2000, 0)))
    Probe(world, vehicle).mav.param_set_send(1, 1, b"WPNAV_SPEED", 400, 9)
    world.run(20)
    assert vehicle.ground_speed_m_s == pytest.approx(4)


@each_autopilot
@pytest.mark.parametrize("seed", range(5))
def test_a_pilot_loads_and_starts_it_through_a_dreadful_radio(autopilot, seed):
    world = World(seed)
    vehicle = world.add_vehicle(Setup(autopilot))
    pilot = world.add_pilot(vehicle, Radio(loss=0.3, jitter_s=0.2, duplication=0.2, baud=9600))
    world.finish(pilot.upload(mission(*SQUARE)))
    world.finish(pilot.start())
    land(world, vehicle)
    assert visited(vehicle) == SQUARE


@pytest.mark.parametrize("home", [(47.4, 8.5), (-35.4, 179.999), (80.0, -60.0)])
def test_its_map_agrees_with_wgs84_geodesics(home):
    lat, lon = LocalMap(*home).lat_lon(Vector(600, 800, 0))
    assert Geod(ellps="WGS84").inv(home[1], home[0], lon, lat)[2] == pytest.approx(1000, abs=0.5)


near = st.tuples(st.integers(-60, 60), st.integers(-60, 60), st.integers(20, 40))


@settings(max_examples=25)
@given(st.sampled_from(AUTOPILOTS), st.lists(near, min_size=1, max_size=6), st.floats(0, 40))
def test_any_course_is_flown_smoothly_through_its_waypoints(autopilot, course, gust_s):
    world, vehicle, pilot = parked(autopilot)
    world.finish(pilot.upload(mission(*course)))
    world.finish(pilot.start())
    world.at(20 + gust_s, lambda: vehicle.set_wind(90, 5))
    land(world, vehicle)
    assert visited(vehicle) == [place[:2] for place in course]
    radius_m = 10 if autopilot == "px4" else 2
    for visit in vehicle.truth.visits:
        assert distance_m(visit.position, metres(visit.item)) < radius_m + 0.1
    assert max(distance_m(a, metres(b)) for a, b in pairwise(vehicle.track())) < 0.5 * 10.5


values = st.sampled_from([0, 1, 2, -1, 0.5, 1e9, -1e30, math.nan, math.inf])
commands = st.sampled_from([*Command, 176, 192, 193, 224, 246, 300, 400, 511, 512])
strange_items = st.builds(
    MissionItem,
    commands,
    st.sampled_from([0, 1, 2, 3, 10]),
    st.tuples(values, values, values, values),
    st.sampled_from([0, 47.398, 95]),
    st.sampled_from([0, 8.546]),
    values,
)


@given(st.sampled_from(AUTOPILOTS), st.lists(strange_items, max_size=12))
def test_strange_items_and_commands_never_stop_its_heart(autopilot, items):
    world, vehicle, _ = airborne(autopilot, mission(*SQUARE))
    probe = Probe(world, vehicle)
    for item in items:
        probe.upload([TAKEOFF, item, item, item], current=1)
        probe.mav.send(item_message(0, item))
        probe.command(item.command, *item.params)
        world.run(2)
    assert probe.wait("HEARTBEAT", 5)
