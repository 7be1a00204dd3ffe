"""A mission that the vehicle would take, and then refuse to start, is never sent."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.acceptance import Refusal, check_mission
from mavlink_bridge.firmware import firmware
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.limits import VehicleKind
from tests.bridge.firmware.test_acceptance import RTL, STOP, TAKEOFF
from tests.bridge.rig import NEW, Rig, route

LAND = MissionItem(Command.LAND, Frame.HOME, lat=47, lon=8)  # 111 m from STOP, and 20 m below
LAND_START = MissionItem(Command.LAND_START)
WING = {"kind": VehicleKind.FIXED_WING}
BOTH_OR_NEITHER = {"parameters": {"MIS_TKO_LAND_REQ": 5}}
ORBIT = replace(STOP, command=Command.LOITER_TO_ALT, params=(0, 120, 0, 0))


@pytest.mark.parametrize(
    ("autopilot", "setup", "good", "bad", "words"),
    [
        ("ardupilot", {}, [MissionItem(Command.NAV_DELAY), TAKEOFF], [STOP, TAKEOFF], "take-off"),
        (
            "ardupilot",
            {"parameters": {"ARMING_MIS_ITEMS": 9}},
            [TAKEOFF, LAND],
            [TAKEOFF, RTL],
            "asks for LAND",
        ),
        ("ardupilot", WING, [STOP, LAND], [replace(STOP, alt=0), LAND], "altitude 0"),
        ("px4", BOTH_OR_NEITHER, [TAKEOFF, STOP, LAND], [STOP, LAND], "asks for a take-off"),
        ("px4", {}, [TAKEOFF], [replace(TAKEOFF, command=Command.VTOL_TAKEOFF)], "no VTOL"),
        ("px4", {}, [STOP, LAND], [LAND], "starts with a landing"),
        ("px4", WING, [LAND_START, STOP, LAND], [LAND_START, STOP, RTL], "DO_LAND_START"),
        ("px4", WING, [STOP, LAND], [LAND_START, LAND_START, STOP, LAND], "more than one"),
        ("px4", WING, [STOP, LAND], [ORBIT, LAND], "away from it"),
        (
            "px4",
            WING | {"parameters": {"FW_LND_ANG": 8}},
            [replace(STOP, alt=15), LAND],
            [STOP, LAND],
            "slope is 10.2 degrees",
        ),
    ],
)
def test_the_reason_is_named(autopilot, setup, good, bad, words):
    setup = VehicleSetup(on_ground=True, **setup)
    assert firmware(autopilot).start_flaw(good, setup) is None
    assert words in firmware(autopilot).start_flaw(bad, setup)


def test_px4_may_want_a_landing_only_once_it_is_in_the_air():
    flaw = firmware("px4").start_flaw
    assert flaw([STOP, RTL], VehicleSetup(on_ground=True, **BOTH_OR_NEITHER)) is None
    assert flaw([STOP, LAND], VehicleSetup(**BOTH_OR_NEITHER)) is None
    assert "landing item in flight" in flaw([STOP, RTL], VehicleSetup(**BOTH_OR_NEITHER))


def test_px4_wants_its_take_off_before_a_gripper():
    grab = MissionItem(211, params=(1, 1, 0, 0))
    check_mission("px4", [TAKEOFF, grab, STOP, RTL])
    with pytest.raises(Refusal, match="after the take-off"):
        check_mission("px4", [grab, TAKEOFF, STOP, RTL])


def test_a_parked_copter_is_sent_no_mission_without_a_take_off():
    rig = Rig("ftp", flying=False)
    rig.wait_until_clear()
    with pytest.raises(Refusal, match="refuse to start the mission: a take-off"):
        rig.vehicle.prepare(0, route(NEW))


@pytest.mark.parametrize(
    ("autopilot", "name", "value"),
    [("ardupilot", "ARMING_MIS_ITEMS", 1), ("px4", "MIS_TKO_LAND_REQ", 2)],
)
def test_a_vehicle_that_wants_a_landing_item_says_so_in_its_limits(autopilot, name, value):
    limits = firmware(autopilot).limits
    assert limits(VehicleSetup(parameters={name: 0})).may_end_with_return
    assert not limits(VehicleSetup(parameters={name: value})).may_end_with_return
