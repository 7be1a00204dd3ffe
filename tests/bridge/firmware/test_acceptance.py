import math
import subprocess
import sys

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from mavlink_bridge.acceptance import Refusal, check_mission, fit
from mavlink_bridge.geometry import distance_m, inside_polygon
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import same_item

TAKEOFF = MissionItem(Command.TAKEOFF, Frame.HOME, lat=47, lon=8, alt=20)
STOP = MissionItem(Command.WAYPOINT, Frame.HOME, lat=47.001, lon=8, alt=20)
RTL = MissionItem(Command.RETURN_TO_LAUNCH)


@pytest.mark.parametrize(
    ("autopilot", "item", "words"),
    [
        ("ardupilot", MissionItem(31010), "item 2 .command 31010.: it has no such"),
        ("ardupilot", MissionItem(Command.JUMP, params=(3, 1, 0, 0)), "jumps to an item"),
        ("ardupilot", replace(STOP, lat=97), "no position"),
        ("ardupilot", replace(STOP, alt=math.nan), "no altitude"),
        ("ardupilot", replace(STOP, frame=1), "frame 1"),
        ("ardupilot", replace(STOP, params=(math.inf, 0, 0, 0)), "infinite"),
        ("px4", replace(STOP, frame=Frame.TERRAIN), "terrain"),
        ("px4", replace(STOP, command=Command.SPLINE_WAYPOINT), "SPLINE_WAYPOINT"),
        ("px4", MissionItem(Command.CONDITION_YAW), "CONDITION_YAW"),
        ("px4", MissionItem(Command.LAND, Frame.HOME), "0, 0"),
        ("px4", replace(STOP, alt=0), "descend to altitude 0"),
        ("px4", TAKEOFF, "take-off must come before"),
    ],
)
def test_an_item_that_the_autopilot_would_refuse_is_named(autopilot, item, words):
    check_mission(autopilot, [TAKEOFF, STOP, RTL])
    with pytest.raises(Refusal, match=words):
        check_mission(autopilot, [TAKEOFF, item, RTL])


@pytest.mark.parametrize(("autopilot", "capacity"), [("ardupilot", 649), ("px4", 500)])
def test_one_item_too_many_is_refused(autopilot, capacity):
    check_mission(autopilot, [STOP] * capacity)
    with pytest.raises(Refusal, match=f"holds {capacity} "):
        check_mission(autopilot, [STOP] * (capacity + 1))


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"fence": [MissionItem(5004, 0, (30, 0, 0, 0), 47.001, 8)]}, "item 2 .* fence"),
        ({"fence": [MissionItem(5003, 0, (100, 0, 0, 0), 47, 8)]}, "item 2 .* fence"),
        ({"parameters": {"GF_MAX_HOR_DIST": 100}, "home": (47, 8, 400)}, "111 m from home"),
        ({"parameters": {"GF_MAX_VER_DIST": 15}, "home": (47, 8, 400)}, "GF_MAX_VER_DIST"),
        ({"parameters": {"MIS_TKO_LAND_REQ": 2}}, "landing item"),
        ({"parameters": {"MIS_DIST_1WP": 900}, "position": (47.01, 8)}, "1112 m away"),
    ],
)
def test_px4s_own_checks_are_made_beforehand(limits, words):
    check_mission("ardupilot", [TAKEOFF, STOP, RTL], **limits)
    with pytest.raises(Refusal, match=words):
        check_mission("px4", [TAKEOFF, STOP, RTL], **limits)


def test_items_written_for_the_other_autopilot_are_tidied_and_stay_the_same():
    free_yaw_rtl = replace(RTL, frame=Frame.HOME, params=(0, 0, 0, math.nan))
    pass_by = replace(STOP, params=(2, 0, 5, 0))
    assert fit("ardupilot", free_yaw_rtl) == fit("px4", free_yaw_rtl) == RTL
    assert fit("px4", pass_by).params == (2, 0, 0, 0)
    region = replace(STOP, command=Command.SET_ROI)
    assert fit("px4", region).command == Command.SET_ROI_LOCATION
    assert all(same_item(item, fit("px4", item)) for item in (pass_by, region))


def test_the_check_needs_no_pymavlink():
    code = "import sys, mavlink_bridge.acceptance; sys.exit('pymavlink' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@given(st.floats(-0.5, 2.5), st.floats(-0.5, 2.5), st.sampled_from([8.0, 179.0]))
def test_containment_agrees_with_shapely_even_across_the_date_line(y, x, west):
    corners = [(0, 0), (0, 2), (2, 2), (1, 1), (2, 0)]
    polygon, point = shapely.Polygon(corners), shapely.Point(y, x)
    wrapped = [(lat, (lon + west + 180) % 360 - 180) for lat, lon in [(y, x), *corners]]
    on_edge = polygon.boundary.distance(point) < 1e-9
    assert on_edge or inside_polygon(wrapped[0], wrapped[1:]) == polygon.contains(point)


def test_a_minute_of_latitude_is_a_nautical_mile():
    assert distance_m((45, 8), (45 + 1 / 60, 8)) == pytest.approx(1852, rel=0.002)
