"""From parameters and fences to the limits in force, by the rules in the firmware's source."""

import pytest

from mavlink_bridge.firmware import firmware
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.limits import Geofence, VehicleKind
from mavlink_bridge.tracking.battery import percent_at
from mavlink_bridge.tracking.telemetry import Telemetry

HOME = (47.0, 8.0, 400.0)
FENCE = {"FENCE_ENABLE": 1, "FENCE_TYPE": 15, "FENCE_ACTION": 1, "FENCE_MARGIN": 2}
FENCE |= {"FENCE_RADIUS": 300, "FENCE_ALT_MAX": 100, "FENCE_ALT_MIN": 10}
STOP = MissionItem(Command.WAYPOINT, Frame.HOME, lat=47.001, lon=8, alt=20)
LAND = MissionItem(Command.LAND, Frame.HOME, lat=47.002, lon=8)
SWITCH_ON = MissionItem(Command.FENCE_ENABLE, params=(1, 0, 0, 0))


def circle(lat, command=Command.FENCE_CIRCLE_IN):
    return MissionItem(command, Frame.SEA_LEVEL, (200, 0, 0, 0), lat, 8.0)


def limits(name, parameters, **setup):
    return firmware(name).limits(VehicleSetup(parameters=parameters, home=HOME, **setup))


def test_ardupilots_fence_types_are_bits_and_the_margin_is_kept_inside_each():
    stored = (circle(47.0),)
    assert limits("ardupilot", FENCE, fence=stored).fence == Geofence(stored, 2, 298, 98, 12)
    only_range = limits("ardupilot", FENCE | {"FENCE_TYPE": 2}, fence=stored)
    assert only_range.fence == Geofence(max_distance_m=298)


@pytest.mark.parametrize(
    ("parameters", "setup", "is_on"),
    [
        ({"FENCE_ENABLE": 0}, {}, False),
        ({"FENCE_ENABLE": 0}, {"fence_on": True}, True),
        ({}, {"fence_on": False}, False),
        ({"FENCE_ACTION": 0}, {"fence_on": False}, True),
        ({"FENCE_AUTOENABLE": 1}, {"fence_on": False}, True),
        ({"FENCE_AUTOENABLE": 1}, {"fence_on": False, "under_way": True}, False),
        ({}, {"fence_on": False, "mission": [MissionItem(207, params=(1, 0, 0, 0))]}, True),
    ],
    ids=["off", "switch on", "switch off", "report only", "will come on", "then off", "by item"],
)
def test_ardupilots_fence_binds_as_it_is_switched(parameters, setup, is_on):
    assert (limits("ardupilot", FENCE | parameters, **setup).fence != Geofence()) == is_on


def test_a_fence_item_on_the_present_leg_counts_before_the_vehicle_reports_it():
    def is_on(*passed):
        return limits("ardupilot", FENCE, fence_on=False, passed=passed).fence != Geofence()

    assert is_on(STOP, SWITCH_ON)
    assert not is_on(STOP, SWITCH_ON, STOP)


def test_a_floor_that_comes_on_with_height_binds_below_it():
    floor = FENCE | {"FENCE_TYPE": 8, "FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 3}
    assert limits("ardupilot", floor, fence_on=False, under_way=True).fence.min_height_m == 12


def test_of_a_union_of_areas_the_one_round_home_is_used():
    away, ours, tower = circle(47.1), circle(47.0), circle(47.01, Command.FENCE_CIRCLE_OUT)
    found = limits("ardupilot", FENCE | {"FENCE_OPTIONS": 2}, fence=(away, ours, tower))
    assert found.fence.shapes == (ours, tower)


def test_only_a_battery_level_with_an_action_is_a_limit():
    pack = {"BATT_CAPACITY": 5000, "BATT_LOW_MAH": 1500, "BATT_CRT_MAH": 500, "BATT_LOW_VOLT": 14}
    assert limits("ardupilot", pack).battery_failsafe_percent is None
    assert limits("ardupilot", pack | {"BATT_FS_CRT_ACT": 1}).battery_failsafe_percent == 10
    low = limits("ardupilot", pack | {"BATT_FS_LOW_ACT": 2})
    assert (low.battery_failsafe_percent, low.battery_failsafe_v) == (30, 14)
    levels = {"BAT_LOW_THR": 0.3, "BAT_CRIT_THR": 0.2, "COM_FLT_TIME_MAX": -1}
    assert limits("px4", levels).battery_failsafe_percent is None
    acting = limits("px4", levels | {"COM_LOW_BAT_ACT": 3})
    assert (acting.battery_failsafe_percent, acting.max_flight_s) == (20, None)


@pytest.mark.parametrize(
    ("name", "parameters", "from_lat", "lands_at"),
    [
        ("ardupilot", {"RALLY_LIMIT_KM": 0.3}, 47.009, 47.01),
        ("ardupilot", {"RALLY_LIMIT_KM": 0.3}, 47.02, 47.0),
        ("ardupilot", {"RALLY_INCL_HOME": 0}, 47.001, 47.01),
        ("px4", {"RTL_TYPE": 0}, 47.001, 47.0),
        ("px4", {"RTL_TYPE": 1}, 47.001, 47.01),
    ],
)
def test_a_return_may_end_at_a_rally_point(name, parameters, from_lat, lands_at):
    returns = limits(name, parameters, rally_points=((47.01, 8.0),)).returns
    assert not returns.always_home
    assert returns.destination((from_lat, 8.0), HOME[:2]) == (lands_at, 8.0)


def test_px4_may_return_along_its_mission():
    assert [limits("px4", {"RTL_TYPE": t}).returns.always_home for t in (0, 2)] == [True, False]


@pytest.mark.parametrize("where", ["passed", "mission"])
def test_px4_takes_any_landing_item_for_a_landing_pattern(where):
    def by_mission(rtl_type, *items):
        return limits("px4", {"RTL_TYPE": rtl_type}, **{where: items}).returns.by_mission

    assert [by_mission(each, STOP, LAND) for each in (0, 1, 3)] == [False, True, True]
    assert not by_mission(1, STOP)


def test_px4_set_to_return_only_to_rally_points_lands_in_place_with_none():
    found, start = limits("px4", {"RTL_TYPE": 5}), (47.02, 8.0)
    assert not found.may_end_with_return
    assert found.returns.destination(start, HOME[:2]) == start
    assert any("lands where it starts" in phrase for phrase in found.describe())
    with_one = limits("px4", {"RTL_TYPE": 5}, rally_points=((47.01, 8.0),))
    assert with_one.returns.destination(start, HOME[:2]) == (47.01, 8.0)


def test_a_quadplane_is_a_vtol_whatever_its_heartbeat_says():
    assert limits("ardupilot", {"Q_ENABLE": 1}, kind=VehicleKind.of_type(1)).kind == "vtol"


@pytest.mark.parametrize(
    ("threshold_v", "pack_v", "gauge", "percent"),
    [
        (4 * 3.82, 16.8, 100, 45),
        (6 * 3.75, 6 * 3.8, 40, 25),
        (6 * 3.5, 25.2, 100, None),
        (6 * 3.2, 6 * 3.6, 45, None),  # lithium-ion, whose six cells could pass for five full ones
    ],
)
def test_a_failsafe_by_voltage_is_taken_as_a_charge(threshold_v, pack_v, gauge, percent):
    telemetry = Telemetry(battery_v=pack_v, battery_percent=gauge)
    assert percent_at(threshold_v, telemetry) == pytest.approx(percent, abs=1)
